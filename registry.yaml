# The standard batteries. Copy this file, or write your own that says `extends: default`.
version: 1

defaults:
  significance: 0.05
  simulations: auto
  seed: 0
  p_value: finite-sample

batteries:
  default:
    description: A small set with power against a wrong level, thin tails, skew and neglected volatility
    tests:
      - {test: kupiec, level: 0.99, follow: level}
      - {id: two-levels, test: nass, levels: [0.975, 0.99], follow: level, optional: true}
      - id: loss-tail
        test: spectral-z
        optional: true
        kernels: &depth-and-number
          - {type: beta, a: 1, b: 0, window: [0.95, 1]}
          - {type: beta, a: 1, b: 2, window: [0.95, 1]}
      - id: both-tails
        test: spectral-z
        optional: true
        kernels: *depth-and-number
        preprocessor: v-transform
      - id: volatility
        test: spectral-z
        optional: true
        kernels: [{type: beta, a: 1, b: 1, window: [0.8, 1]}]
        preprocessor: v-transform
        conditioning: {type: v-power, power: 4}
        lags: 4
      - {test: gmm, level: 0.99, follow: level, vote: clustering}
      - {test: rank-local, level: 0.99, follow: level, vote: clustering, unless: pit, optional: true}
      - {test: rank-hit, level: 0.99, follow: level, vote: clustering, unless: pit, optional: true}
      - {test: extremal-blocks, level: 0.99, block: 20, shape: check, follow: level, optional: true}
      - {test: cusum, level: 0.99, min_portfolios: 2, follow: level, optional: true}
      - {id: violations, test: kupiec, follow: each-var}
      - {id: shortfall, test: mcneil-frey, scale: es, null_model: ideal, follow: each-es}

  classic:
    description: Kupiec's test and Christoffersen's independence and conditional coverage tests
    tests:
      - {test: kupiec}
      - {id: markov-ind, test: markov, hypothesis: ind}
      - {id: markov-cc, test: markov, hypothesis: cc}

  spectral:
    description: The spectral tests of Gordy and McNeil, on PITs
    tests:
      - BIN
      - {test: ZU, window: narrow}
      - {test: ZLL, window: wide}
      - {test: ZPP, window: wide}
      - {id: unbounded, test: spectral-z, kernels: [{type: beta, a: 1, b: 0, window: [0.975, 1]}]}
      - {id: probitnormal, test: spectral-z, kernels: [{type: tlsf, family: normal}]}
      - {id: folded, test: spectral-z, kernels: *depth-and-number, preprocessor: v-transform}
      - DQ
      - {id: ZU-conditional, test: ZU, window: wide, conditioning: V.4}
      - spectral-lr
      - berkowitz

  multinomial:
    description: The binomial and multinomial tests of Kratz, Lok and McNeil
    tests:
      - {test: kupiec}
      - {test: binomial, alternative: greater}
      - {id: two-levels, test: pearson, levels: [0.975, 0.99]}
      - {test: pearson, levels: {start: 0.975, count: 4}}
      - {test: nass, levels: {start: 0.975, count: 8}}
      - {test: multinomial-lr, levels: {start: 0.975, count: 8}}

  independence:
    description: Do violations cluster? Each test holds whatever the violation rate is
    tests: [markov, weibull, gmm, mcs, geometric, eacd, extremal-gaps, extremal-blocks]

  multivariate:
    description: Tests across portfolios; `cross` measures lost diversification, not a wrong VaR
    tests:
      - {test: cusum}
      - {id: cusum-cc, test: cusum, hypothesis: cc}
      - {id: serial, test: dependence, pairs: serial}
      - {id: cross, test: dependence, pairs: cross}
      - {test: portmanteau}

  basel:
    description: The Basel traffic light on the last 250 days at 99%, by the worse P&L if there are two
    tests:
      - {test: traffic-light, counting: auto}

  crr:
    description: The addend of CRR Article 366, which needs both actual and hypothetical P&L
    tests:
      - {test: traffic-light, counting: crr, pnl: both}

  frtb:
    description: The FRTB traffic light, desk limits and P&L attribution on the last 250 days
    tests:
      - {test: traffic-light, counting: frtb}
      - frtb-desk
      - pla

  frtb-eu:
    description: The same, with the EU's yellow and orange attribution zones
    extends: frtb
    tests:
      - {id: pla, test: pla, zones: eu}

  shortfall:
    description: Tests of the 97.5% expected shortfall
    tests:
      - {test: du-escanciano}
      - {id: du-escanciano-lags, test: du-escanciano, lags: 5}
      - {id: z2, test: acerbi-szekely, variant: z2}
      - {id: minimally-biased, test: acerbi-szekely, variant: minimally-biased}
      - {test: mcneil-frey, scale: es}
      - nolde-ziegel
      - e-backtest
      - es-traffic-light

  density:
    description: Tests of the whole distribution, on PITs; they hardly see the tail
    tests: [kolmogorov-smirnov, kuiper, cramer-von-mises, anderson-darling, knueppel, hong-li]

  regression:
    description: Can anything that was known beforehand predict the violations, or the error in ES?
    tests:
      - {test: dq-regression, instruments: [var, squared_pnl], follow: level}
      - {test: logit, follow: level}
      - {test: esr, version: intercept, alternative: greater, follow: each-es}
