apiVersion: 1
providers:
  - { name: Bellows, type: file, options: { path: /dashboards } }
