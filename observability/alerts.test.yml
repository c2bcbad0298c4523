# Each is healthy for half an hour, and then goes wrong.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="bellows",instance="a"}', values: '1x30 0x30' }
    alert_rule_test:
      - { alertname: BellowsDown, eval_time: 30m }
      - alertname: BellowsDown
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: critical, job: bellows, instance: a }
            exp_annotations: { summary: 'A process does not answer.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_lanes_readable', values: '1x30 0x30' }
    alert_rule_test:
      - { alertname: BellowsBacklogUnknown, eval_time: 30m }
      - alertname: BellowsBacklogUnknown
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: 'No gateway can read the lanes.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_lane_oldest_seconds{lane="inbox"}', values: '2x30 0+60x30' }
    alert_rule_test:
      - { alertname: BellowsLaneStuck, eval_time: 30m }
      - alertname: BellowsLaneStuck
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: critical, lane: inbox }
            exp_annotations: { summary: 'Work that is due has waited for over five minutes.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_http_requests_total{status="2xx"}', values: '0+100x60' }
      - { series: 'bellows_http_problems_total{code="suspended"}', values: '0+50x60' }
      - { series: 'bellows_http_problems_total{code="unavailable"}', values: '0x30 0+10x30' }
    alert_rule_test:
      - { alertname: BellowsServerErrors, eval_time: 30m }
      - alertname: BellowsServerErrors
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: 'Over 2% of requests fail.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_deliveries_total{outcome="delivered"}', values: '0+60x30 1800x30' }
      - { series: 'bellows_deliveries_total{outcome="failed"}', values: '0+6x30 180+60x30' }
    alert_rule_test:
      - { alertname: BellowsDeliveriesFailing, eval_time: 30m }
      - alertname: BellowsDeliveriesFailing
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'Most attempts to deliver fail.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_open_breakers', values: '100x35 150x25' }
    alert_rule_test:
      - { alertname: BellowsBreakersOpening, eval_time: 30m }
      - alertname: BellowsBreakersOpening
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'Many peers have stopped answering at once.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_dead_letters', values: '500+1x35 900x25' }
    alert_rule_test:
      - { alertname: BellowsDeadLettersGrowing, eval_time: 30m }
      - alertname: BellowsDeadLettersGrowing
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'Over 100 dead letters have come in half an hour.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_activities_total{outcome="set-aside"}', values: '0x40 1x20' }
    alert_rule_test:
      - { alertname: BellowsHandlerFailed, eval_time: 30m }
      - alertname: BellowsHandlerFailed
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'A received activity was set aside.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_signing_key_age_seconds', values: '2500000x30 3100000x30' }
    alert_rule_test:
      - { alertname: BellowsKeyTooOld, eval_time: 30m }
      - alertname: BellowsKeyTooOld
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'A key that should have been replaced is signing.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_resident_memory_bytes{instance="a"}', values: '280000000x30 500000000x30' }
    alert_rule_test:
      - { alertname: BellowsMemoryHigh, eval_time: 30m }
      - alertname: BellowsMemoryHigh
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations: { summary: 'A process is near its memory limit.' }
  - interval: 1m
    input_series:
      - { series: 'bellows_git_work{kind="clone",state="running"}', values: '3x60' }
      - { series: 'bellows_git_work{kind="clone",state="waiting"}', values: '0x30 20x30' }
    alert_rule_test:
      - { alertname: BellowsGitWorkWaiting, eval_time: 30m }
      - alertname: BellowsGitWorkWaiting
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: warning, kind: clone }
            exp_annotations: { summary: 'Git work keeps waiting for a slot.' }
