# promtool test rules alerts.test.yml
# Each series stays just on the good side of its rule for 20 minutes, and then crosses it.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'hawser_source_up', values: '1x20 stale'}
    alert_rule_test:
      - {alertname: HawserDown, eval_time: 20m}
      - alertname: HawserDown
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No worker with the role api can be scraped."}
  - interval: 1m
    input_series:
      - {series: 'hawser_source_up{source="signer"}', values: '1x20 0x20'}
    alert_rule_test:
      - {alertname: HawserSourceDown, eval_time: 20m}
      - alertname: HawserSourceDown
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical, source: signer}
            exp_annotations: {summary: "The signer is not answering."}
  - interval: 1m
    input_series:
      - {series: 'hawser_workers{role="upkeep"}', values: '1x20 0x20'}
    alert_rule_test:
      - {alertname: HawserRoleMissing, eval_time: 20m}
      - alertname: HawserRoleMissing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical, role: upkeep}
            exp_annotations: {summary: "No worker runs upkeep."}
  - interval: 1m
    input_series:
      - {series: 'hawser_requests_total{role="updown",status="200",code="2001"}', values: '0x20 0+10x20'}
      - {series: 'hawser_requests_total{role="updown",status="400",code=""}', values: '0+100x41'}
    alert_rule_test:
      - {alertname: HawserRequestsFailing, eval_time: 20m}
      - alertname: HawserRequestsFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, role: updown}
            exp_annotations: {summary: "Over 5% of updown requests fail on our side."}
  - interval: 1m
    input_series:
      - {series: 'hawser_request_duration_seconds_bucket{role="ocsp",le="1"}', values: '0+10x20 200x20'}
      - {series: 'hawser_request_duration_seconds_bucket{role="ocsp",le="10"}', values: '0+10x41'}
      - {series: 'hawser_request_duration_seconds_bucket{role="ocsp",le="+Inf"}', values: '0+10x41'}
    alert_rule_test:
      - {alertname: HawserRequestsSlow, eval_time: 20m}
      - alertname: HawserRequestsSlow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, role: ocsp}
            exp_annotations: {summary: "Over 1% of ocsp requests take two seconds."}
  - interval: 1m
    input_series:
      - {series: 'hawser_signer_pool_ready', values: '3x20 0x20'}
      - {series: 'hawser_signer_pool_size', values: '8x41'}
    alert_rule_test:
      - {alertname: HawserKeyPoolEmpty, eval_time: 20m}
      - alertname: HawserKeyPoolEmpty
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The signer has no one-time key ready."}
  - interval: 1m
    input_series:
      - {series: 'hawser_jobs_failed', values: '0x20 1x20'}
    alert_rule_test:
      - {alertname: HawserJobsFailing, eval_time: 20m}
      - alertname: HawserJobsFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Jobs are failing."}
  - interval: 1m
    input_series:
      - {series: 'hawser_queue_age_seconds', values: '800x20 1000x20'}
    alert_rule_test:
      - {alertname: HawserQueueStuck, eval_time: 20m}
      - alertname: HawserQueueStuck
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A job has been due for 15 minutes."}
  - interval: 1m
    input_series:
      - {series: 'hawser_publications_failed', values: '0x20 1x20'}
    alert_rule_test:
      - {alertname: HawserPublicationFailing, eval_time: 20m}
      - alertname: HawserPublicationFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "A CA cannot be published."}
  - interval: 1m
    input_series:
      - {series: 'hawser_publication_lag_seconds', values: '800x20 1000x20'}
    alert_rule_test:
      - {alertname: HawserPublicationLate, eval_time: 20m}
      - alertname: HawserPublicationLate
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A change has waited 15 minutes to be published."}
  - interval: 1m
    input_series:
      - {series: 'hawser_directory_lag_seconds', values: '200x20 400x20'}
    alert_rule_test:
      - {alertname: HawserDirectoryBehind, eval_time: 20m}
      - alertname: HawserDirectoryBehind
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "A repository directory is behind the database."}
  - interval: 1m
    input_series:
      - {series: 'hawser_imports_held', values: '0x20 1x20'}
    alert_rule_test:
      - {alertname: HawserImportHeld, eval_time: 20m}
      - alertname: HawserImportHeld
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The brake holds an import."}
  - interval: 1m
    input_series:
      - {series: 'hawser_withdrawals_held', values: '0x20 1x20'}
    alert_rule_test:
      - {alertname: HawserWithdrawalHeld, eval_time: 20m}
      - alertname: HawserWithdrawalHeld
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The brake holds a withdrawal."}
  - interval: 1m
    input_series:
      - {series: 'hawser_forgeries', values: '0x20 1x20'}
    alert_rule_test:
      - {alertname: HawserForgery, eval_time: 20m}
      - alertname: HawserForgery
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Upkeep found a change that no child signed for."}
  - interval: 1m
    input_series:
      - {series: 'hawser_expiry_seconds{kind="manifest_and_crl"}', values: '50000x20 40000x20'}
      - {series: 'hawser_manifest_lifetime_seconds', values: '86400x41'}
      - {series: 'hawser_expiry_seconds{kind="child_identity"}', values: '-5x41'}
    alert_rule_test:
      - {alertname: HawserNotRenewed, eval_time: 20m}
      - alertname: HawserNotRenewed
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical, kind: manifest_and_crl}
            exp_annotations: {summary: "A manifest_and_crl is close to expiry."}
  - interval: 1m
    input_series:
      - {series: 'hawser_expiry_seconds{kind="offline_manifest_and_crl"}', values: '1900000x20 1800000x20'}
    alert_rule_test:
      - {alertname: HawserCeremonyDue, eval_time: 20m}
      - alertname: HawserCeremonyDue
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "An offline root's manifest expires within three weeks."}
  - interval: 1m
    input_series:
      - {series: 'hawser_expiry_seconds{kind="api_token"}', values: '1300000x20 1200000x20'}
    alert_rule_test:
      - {alertname: HawserCredentialExpiring, eval_time: 20m}
      - alertname: HawserCredentialExpiring
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, kind: api_token}
            exp_annotations: {summary: "The first api_token expires within two weeks."}
