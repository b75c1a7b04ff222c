models:
  - name: butterfly
    description: The curvature of the front of the curve.
    columns:
      - name: trade_date
        data_tests:
          - unique
          - not_null
          - relationships: {to: "ref('staging.trading_days')", field: trade_date}
      - name: butterfly
        description: f1 - 2 f2 + f3.
        meta: {unit: index points}
        data_tests:
          - accepted_range: {min_value: -10, max_value: 10, config: {severity: warn}}
