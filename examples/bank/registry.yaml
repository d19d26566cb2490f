version: 1

input:
  strict: true
  columns:
    date: [Business Date, COB, Date]
    portfolio: [Division, Desk]
    pnl: Actual P&L
    hypothetical_pnl: Hypothetical P&L
    risk_theoretical_pnl: Risk-theoretical P&L
    var_975: VaR 97.5%
    var_99: VaR 99%
    es_975: ES 97.5%
    comment: Comment
    excluded: Excluded
  ignore: [Location]
  var_sign: negative
  forecast_dated: previous-day
  comments: [exception_log.csv]
  holidays: holidays.csv

policies:
  - {match: Bank/All desks, battery: whole-bank}
  - {match: Markets/Carbon, battery: desk, opened: 2025-03-03}
  - match: [Rates/Euro, Rates/Yen, Markets/FX, Markets/Credit, Markets/Commodities]
    battery: desk

batteries:
  whole-bank:
    extends: [standard:default, crr]
  desk:
    extends: standard:default
    tests:
      - {id: early-warning, test: traffic-light, counting: frtb, amber_from: 4, red_from: 8}
      - frtb-desk
      - {test: pla, zones: eu, standardised_last_quarter: false}

fail_on: [breach, incomplete, fdr-understated]
