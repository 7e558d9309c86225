# Prometheus alert rules.
groups:
  - name: mcptt
    rules:
      - alert: McpttCannotTakeCalls
        expr: max(mcptt_ready) == 0 or absent(mcptt_ready)
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: No gateway reaches call control, so no emergency can be raised.

      - alert: McpttRaiseUnanswered
        expr: max(mcptt_unanswered_raises) > 0
        for: 0s
        labels: { severity: critical }
        annotations:
          summary: Someone has called for help, and no person has answered.

      - alert: McpttPrioritySetUpSlow
        expr: histogram_quantile(0.99, sum by (le, rank) (rate(mcptt_call_setup_seconds_bucket{rank!="normal"}[5m]))) > 0.3
        for: 0s
        labels: { severity: critical }
        annotations:
          summary: Calls of rank {{ $labels.rank }} take over 300 ms to reach their members.

      - alert: McpttRequestsFailing
        expr: sum(rate(mcptt_requests_total{status=~"5.."}[5m])) / sum(rate(mcptt_requests_total[5m])) > 0.05
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: More than one request in twenty fails or is shed.

      - alert: McpttConsumerBehind
        expr: max by (service, source) (mcptt_consumer_lag_events) > 1000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The service {{ $labels.service }} is behind on the events of {{ $labels.source }}.

      - alert: McpttEventsUnpublished
        expr: max by (service) (min_over_time(mcptt_unpublished_events[5m])) > 1000
        for: 0s
        labels: { severity: warning }
        annotations:
          summary: Events of {{ $labels.service }} are not reaching Kafka.

      - alert: McpttMessagesParked
        expr: max by (service) (mcptt_parked_messages) > 0
        for: 0s
        labels: { severity: warning }
        annotations:
          summary: Messages are parked. See "mcptt parked list {{ $labels.service }}".

      - alert: McpttBackgroundWorkFailing
        expr: max by (service) (mcptt_failing_workers) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Work in {{ $labels.service }} keeps failing. See "mcptt status".

      - alert: McpttPcfFailing
        expr: sum(increase(mcptt_pcf_failures_total[5m])) > 0
        for: 0s
        labels: { severity: warning }
        annotations:
          summary: Requests to the PCF fail, so bearers may lack their priority.
