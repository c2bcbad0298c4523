# docs/observability.md says what to do for each.
groups:
  - name: bellows
    rules:
      - alert: BellowsDown
        expr: up{job="bellows"} == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'A process does not answer.' }
      - alert: BellowsBacklogUnknown
        expr: (max(bellows_lanes_readable) or vector(0)) == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'No gateway can read the lanes.' }
      - alert: BellowsLaneStuck
        expr: max by (lane) (bellows_lane_oldest_seconds) > 300
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'Work that is due has waited for over five minutes.' }
      - alert: BellowsServerErrors
        expr: sum(rate(bellows_http_problems_total{code=~"internal-error|unavailable"}[5m])) / sum(rate(bellows_http_requests_total[5m])) > 0.02
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'Over 2% of requests fail.' }
      - alert: BellowsGitWorkWaiting
        expr: max by (kind) (bellows_git_work{state="waiting"}) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'Git work keeps waiting for a slot.' }
      - alert: BellowsDeliveriesFailing
        expr: sum(rate(bellows_deliveries_total{outcome="failed"}[5m])) / sum(rate(bellows_deliveries_total[5m])) > 0.5 and sum(rate(bellows_deliveries_total[5m])) > 0.1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'Most attempts to deliver fail.' }
      - alert: BellowsBreakersOpening
        expr: max(bellows_open_breakers) - max(bellows_open_breakers offset 30m) > 20
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'Many peers have stopped answering at once.' }
      - alert: BellowsDeadLettersGrowing
        expr: max(bellows_dead_letters) - max(bellows_dead_letters offset 30m) > 100
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'Over 100 dead letters have come in half an hour.' }
      - alert: BellowsHandlerFailed
        expr: sum(increase(bellows_activities_total{outcome="set-aside"}[30m])) > 0
        labels: { severity: warning }
        annotations: { summary: 'A received activity was set aside.' }
      - alert: BellowsKeyTooOld
        expr: max(bellows_signing_key_age_seconds) > 35 * 86400
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'A key that should have been replaced is signing.' }
      - alert: BellowsMemoryHigh
        expr: bellows_resident_memory_bytes > 450 * 1024 * 1024
        for: 15m
        labels: { severity: warning }
        annotations: { summary: 'A process is near its memory limit.' }
