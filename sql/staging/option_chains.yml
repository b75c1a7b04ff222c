models:
  - name: option_chains
    description: The chain that was chosen for an underlying on a day.
    constraints:
      - {type: primary_key, columns: [trade_date, underlying]}
    data_tests:
      - expression_is_true:
          name: live_quotes_are_quotes
          description: Live quotes are among the quotes.
          expression: live_quotes <= quotes
      - expression_is_true:
          name: is_mostly_live
          description: Half of the quotes are live.
          expression: 2 * live_quotes >= quotes
          config: {severity: warn}
    columns:
      - {name: trade_date, description: "{{ doc('trade_date') }}"}
      - {name: underlying, description: "{{ doc('underlying') }}"}
      - {name: layout, description: "{{ doc('layout') }}"}
      - name: snapshot
        description: "{{ doc('snapshot') }}"
        data_tests:
          - accepted_values:
              name: is_a_close
              description: The day's chain is a closing one.
              values: [close]
              config: {severity: warn}
      - {name: quote_time, description: "{{ doc('quote_time') }}"}
      - name: valuation_time
        description: "Where time to expiry starts: the options close for a closing chain."
        meta: {unit: New York time}
      - {name: underlying_price, description: "{{ doc('underlying_price') }}"}
      - {name: quotes, description: Quotes in the chain.}
      - {name: live_quotes, description: Quotes with a positive bid that is not above the ask.}
      - name: is_derived
        description: True if the file gives implied volatilities, and Black's formula the prices.
      - name: unclassed_expiries
        description: The third Fridays, joined by spaces, that may settle at the open or at the close.
