version: 1

input:
  strict: true
  columns:
    date: [Business Date, COB, Date]
    portfolio: Desk
    pnl: Actual P&L
    hypothetical_pnl: Hypothetical P&L
    risk_theoretical_pnl: Risk-theoretical P&L
    var_975: VaR 97.5%
    var_99: VaR 99%
    comment: Comment
    excluded: Excluded
  var_sign: negative
  forecast_dated: previous-day
  comments: [exception_log.csv]
  holidays: holidays.csv

policies:
  - {match: Bank, battery: whole-bank}
  - {match: [Rates Euro, Rates Dollar, FX, Credit, Commodities], battery: desk}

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
