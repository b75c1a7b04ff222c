models:
  - name: option_quotes
    description: An option quote of the chosen chain, with its mid price.
    config: {materialized: view, by_month: true, engine: polars}
    constraints:
      - {type: primary_key, columns: [trade_date, underlying, root, expiry_date, strike, option_type]}
    data_tests:
      - expression_is_true:
          name: mid_is_halfway
          description: The mid is halfway between bid and ask.
          expression: abs(mid - (bid + ask) / 2) < 0.000000001
      - expression_is_true:
          name: not_crossed
          description: No bid is above its ask.
          expression: bid <= ask
          config: {severity: warn}
    columns:
      - {name: trade_date, description: "{{ doc('trade_date') }}"}
      - {name: underlying, description: "{{ doc('underlying') }}"}
      - {name: root, description: "{{ doc('root') }}"}
      - {name: expiry_date, description: "{{ doc('expiry_date') }}"}
      - {name: strike, description: "{{ doc('strike') }}"}
      - {name: option_type, description: "{{ doc('option_type') }}"}
      - {name: bid, description: "{{ doc('bid') }}"}
      - {name: ask, description: "{{ doc('ask') }}"}
      - name: mid
        description: Half the sum of bid and ask; NULL if a side is missing, both are 0, or they cross.
        meta: {unit: index points}
      - {name: volume, description: "{{ doc('volume') }}"}
      - {name: open_interest, description: "{{ doc('open_interest') }}"}
