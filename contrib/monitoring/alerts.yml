# Prometheus alert rules for one installation. docs/runbooks.md says what to do about each.
# Every api worker reports the same gauges, so the rules take the worst.
groups:
  - name: hawser
    rules:
      - alert: HawserDown
        expr: absent(hawser_source_up)
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No worker with the role api can be scraped."}
      - alert: HawserSourceDown
        expr: min by (source) (hawser_source_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.source }} is not answering."}
      - alert: HawserRoleMissing
        expr: max by (role) (hawser_workers{role=~"updown|upkeep"}) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No worker runs {{ $labels.role }}."}
      - alert: HawserRequestsFailing
        expr: |
          sum by (role) (rate(hawser_requests_total{status=~"5.."}[10m])
            or rate(hawser_requests_total{code="2001"}[10m]))
          / sum by (role) (rate(hawser_requests_total[10m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 5% of {{ $labels.role }} requests fail on our side."}
      - alert: HawserRequestsSlow
        expr: |
          histogram_quantile(0.99, sum by (role, le)
            (rate(hawser_request_duration_seconds_bucket{role=~"updown|ocsp"}[10m]))) > 2
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Over 1% of {{ $labels.role }} requests take two seconds."}
      - alert: HawserKeyPoolEmpty
        expr: max(hawser_signer_pool_ready == 0 and hawser_signer_pool_size > 0)
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The signer has no one-time key ready."}
      - alert: HawserJobsFailing
        expr: max(hawser_jobs_failed) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Jobs are failing."}
      - alert: HawserQueueStuck
        expr: max(hawser_queue_age_seconds) > 900
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A job has been due for 15 minutes."}
      - alert: HawserPublicationFailing
        expr: max(hawser_publications_failed) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "A CA cannot be published."}
      - alert: HawserPublicationLate
        expr: max(hawser_publication_lag_seconds) > 900
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A change has waited 15 minutes to be published."}
      - alert: HawserDirectoryBehind
        expr: max(hawser_directory_lag_seconds) > 300
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "A repository directory is behind the database."}
      - alert: HawserImportHeld
        expr: max(hawser_imports_held) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The brake holds an import."}
      - alert: HawserWithdrawalHeld
        expr: max(hawser_withdrawals_held) > 0
        labels: {severity: critical}
        annotations: {summary: "The brake holds a withdrawal."}
      - alert: HawserForgery
        expr: max(hawser_forgeries) > 0
        labels: {severity: critical}
        annotations: {summary: "Upkeep found a change that no child signed for."}
      - alert: HawserNotRenewed
        expr: |
          min by (kind) (hawser_expiry_seconds{kind!~".*_identity|api_token|offline_.*"})
          < scalar(max(hawser_manifest_lifetime_seconds)) / 2
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "A {{ $labels.kind }} is close to expiry."}
      - alert: HawserCeremonyDue
        expr: min(hawser_expiry_seconds{kind="offline_manifest_and_crl"}) < 21 * 86400
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "An offline root's manifest expires within three weeks."}
      - alert: HawserCredentialExpiring
        expr: |
          min by (kind)
            (hawser_expiry_seconds{kind=~"parent_identity|repository_identity|api_token"}) < 14 * 86400
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The first {{ $labels.kind }} expires within two weeks."}
