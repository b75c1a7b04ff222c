models:
  - name: "my_own_name"
    description: The curvature of the front of the curve on a day.
    columns:
      - name: trade_date
        data_tests: [unique, not_null]
      - name: butterfly
        description: f1 - 2 f2 + f3.
        meta: {unit: index points}
