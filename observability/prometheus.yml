global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  # The dashboards and the alerts need only that the job is called this.
  - job_name: bellows
    dns_sd_configs:
      - { names: [api-gateway, inbox-worker, delivery-worker, git-hook-service], type: A, port: 9464 }
    relabel_configs:
      - { source_labels: [__meta_dns_name], target_label: service }
