# Written by scripts/write-schema. The library checks a configuration against its source.
$defs:
  CensusSection:
    additionalProperties: false
    properties:
      by:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        minItems: 1
        title: By
      columns:
        additionalProperties: {type: string}
        default: {}
        title: Columns
        type: object
      count:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Count
      decimal:
        anyOf:
        - enum: [., ',']
          type: string
        - {type: 'null'}
        default: null
        title: Decimal
      encoding:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Encoding
      file: {title: File, type: string}
      filter:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Filter
      missing:
        additionalProperties:
          anyOf:
          - items:
              anyOf:
              - {type: string}
              - {type: number}
            type: array
          - {type: string}
          - {type: number}
        default: {}
        title: Missing
        type: object
      sheet:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Sheet
      sum:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Sum
      thousands:
        anyOf:
        - enum: [., ',', ' ', '''']
          type: string
        - {type: 'null'}
        default: null
        title: Thousands
    required: [file, by]
    title: CensusSection
    type: object
  Coverage:
    additionalProperties: false
    properties:
      egos: {default: 3000, maximum: 20000000, minimum: 10, title: Egos, type: integer}
      population: {default: 100000, maximum: 5000000, minimum: 100, title: Population, type: integer}
      samples: {default: 1000, maximum: 100000, minimum: 2, title: Samples, type: integer}
    title: Coverage
    type: object
  DescribeSection:
    additionalProperties: false
    properties:
      bands:
        additionalProperties:
          items: {type: number}
          minItems: 2
          type: array
        default: {}
        title: Bands
        type: object
      composition:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        - {type: 'null'}
        default: null
        title: Composition
      degree_by:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        - {type: 'null'}
        default: null
        title: Degree By
      mixing:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        - {type: 'null'}
        default: null
        title: Mixing
      trends:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        - {type: 'null'}
        default: null
        title: Trends
    title: DescribeSection
    type: object
  DurationsSection:
    additionalProperties: false
    properties:
      by:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: By
      column:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Column
      departure_rate: {default: 0.0, minimum: 0, title: Departure Rate, type: number}
      law:
        default: exponential
        enum: [exponential, weibull, gamma, lognormal, constant]
        title: Law
        type: string
      mean:
        anyOf:
        - {type: number}
        - items: {type: number}
          type: array
        - additionalProperties: {type: number}
          type: object
        - {type: 'null'}
        default: null
        title: Mean
      shape:
        anyOf:
        - {type: number}
        - items: {type: number}
          type: array
        - additionalProperties: {type: number}
          type: object
        - {type: 'null'}
        default: null
        title: Shape
    title: DurationsSection
    type: object
  Filters:
    additionalProperties: false
    properties:
      alters:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Alters
      egos:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Egos
      ties:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Ties
    title: Filters
    type: object
  FitSection:
    additionalProperties: false
    properties:
      mc_error: {default: 0.05, maximum: 0.5, minimum: 0.001, title: Mc Error, type: number}
      method:
        default: auto
        enum: [auto, expansion, mcmc]
        title: Method
        type: string
      variance:
        default: full
        enum: [full, statnet]
        title: Variance
        type: string
    title: FitSection
    type: object
  LayerSection:
    additionalProperties: false
    properties:
      constraints:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Constraints
      derive:
        additionalProperties: {type: string}
        default: {}
        title: Derive
        type: object
      durations:
        anyOf:
        - {$ref: '#/$defs/DurationsSection'}
        - {type: number}
        default: null
      eligible:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Eligible
      formula: {default: '', title: Formula, type: string}
      labels:
        additionalProperties:
          anyOf:
          - items:
              anyOf:
              - {type: string}
              - {type: number}
            type: array
          - {type: string}
          - {type: number}
          maxItems: 2
          minItems: 1
        default: {}
        title: Labels
        type: object
      matrix:
        anyOf:
        - {$ref: '#/$defs/MatrixSection'}
        - {type: 'null'}
        default: null
      nominations:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Nominations
      offset:
        default: log-size
        enum: [log-size, log-size-edges, log-group-size, logit-degree, none]
        title: Offset
        type: string
      offset_coef:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Offset Coef
      offset_degree:
        anyOf:
        - {exclusiveMinimum: 0, maximum: 5000, type: number}
        - {type: 'null'}
        default: null
        title: Offset Degree
      redraw: {default: false, title: Redraw, type: boolean}
      targets:
        anyOf:
        - {type: string}
        - items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
        - additionalProperties: {type: number}
          type: object
        default: {}
        title: Targets
      within:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Within
    title: LayerSection
    type: object
  MatrixSection:
    additionalProperties: false
    properties:
      by: {title: By, type: string}
      decimal:
        anyOf:
        - enum: [., ',']
          type: string
        - {type: 'null'}
        default: null
        title: Decimal
      encoding:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Encoding
      file: {title: File, type: string}
      filter:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Filter
      rows:
        default: egos
        enum: [egos, alters]
        title: Rows
        type: string
      sheet:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Sheet
      sum:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Sum
      thousands:
        anyOf:
        - enum: [., ',', ' ', '''']
          type: string
        - {type: 'null'}
        default: null
        title: Thousands
    required: [file, by]
    title: MatrixSection
    type: object
  MissingCodes:
    additionalProperties: false
    properties:
      alters:
        additionalProperties:
          anyOf:
          - items:
              anyOf:
              - {type: string}
              - {type: number}
            type: array
          - {type: string}
          - {type: number}
        default: {}
        title: Alters
        type: object
      egos:
        additionalProperties:
          anyOf:
          - items:
              anyOf:
              - {type: string}
              - {type: number}
            type: array
          - {type: string}
          - {type: number}
        default: {}
        title: Egos
        type: object
    title: MissingCodes
    type: object
  ModelSection:
    additionalProperties: false
    properties:
      constraints:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Constraints
      derive:
        additionalProperties: {type: string}
        default: {}
        title: Derive
        type: object
      formula: {default: '', title: Formula, type: string}
      labels:
        additionalProperties:
          anyOf:
          - items:
              anyOf:
              - {type: string}
              - {type: number}
            type: array
          - {type: string}
          - {type: number}
          maxItems: 2
          minItems: 1
        default: {}
        title: Labels
        type: object
      offset:
        default: log-size
        enum: [log-size, log-size-edges, log-group-size, logit-degree, none]
        title: Offset
        type: string
      offset_coef:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Offset Coef
      offset_degree:
        anyOf:
        - {exclusiveMinimum: 0, maximum: 5000, type: number}
        - {type: 'null'}
        default: null
        title: Offset Degree
    title: ModelSection
    type: object
  NewColumns:
    additionalProperties: false
    properties:
      alters:
        additionalProperties: {type: string}
        default: {}
        title: Alters
        type: object
      egos:
        additionalProperties: {type: string}
        default: {}
        title: Egos
        type: object
      ties:
        additionalProperties: {type: string}
        default: {}
        title: Ties
        type: object
    title: NewColumns
    type: object
  PeopleSection:
    additionalProperties: false
    description: 'A table of people: a census, or a roster with a row for each person.'
    properties:
      columns:
        additionalProperties: {type: string}
        default: {}
        title: Columns
        type: object
      count:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Count
      decimal:
        anyOf:
        - enum: [., ',']
          type: string
        - {type: 'null'}
        default: null
        title: Decimal
      encoding:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Encoding
      file: {title: File, type: string}
      filter:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Filter
      missing:
        additionalProperties:
          anyOf:
          - items:
              anyOf:
              - {type: string}
              - {type: number}
            type: array
          - {type: string}
          - {type: number}
        default: {}
        title: Missing
        type: object
      sheet:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Sheet
      sum:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Sum
      thousands:
        anyOf:
        - enum: [., ',', ' ', '''']
          type: string
        - {type: 'null'}
        default: null
        title: Thousands
    required: [file]
    title: PeopleSection
    type: object
  PopulationSection:
    additionalProperties: false
    properties:
      actors:
        anyOf:
        - {$ref: '#/$defs/PeopleSection'}
        - {type: string}
      blanks:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: [NA, N/A, n/a, NaN, nan, 'NULL', 'null', '#N/A', '#NULL!', .]
        title: Blanks
      decimal:
        anyOf:
        - enum: [., ',']
          type: string
        - {type: 'null'}
        default: null
        title: Decimal
      encoding:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Encoding
      matrix:
        anyOf:
        - {$ref: '#/$defs/MatrixSection'}
        - {type: 'null'}
        default: null
      sheets:
        $ref: '#/$defs/Sheets'
        default: {actors: null, alters: null, egos: null, targets: null, ties: null}
      targets:
        anyOf:
        - {type: string}
        - items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
        - additionalProperties: {type: number}
          type: object
        default: {}
        title: Targets
    required: [actors]
    title: PopulationSection
    type: object
  Recodes:
    additionalProperties: false
    properties:
      alters:
        additionalProperties:
          additionalProperties:
            anyOf:
            - {type: integer}
            - {type: number}
            - {type: string}
            - {type: 'null'}
          type: object
        default: {}
        title: Alters
        type: object
      egos:
        additionalProperties:
          additionalProperties:
            anyOf:
            - {type: integer}
            - {type: number}
            - {type: string}
            - {type: 'null'}
          type: object
        default: {}
        title: Egos
        type: object
    title: Recodes
    type: object
  Replicates:
    additionalProperties: false
    properties:
      count: {default: 100, maximum: 100000, minimum: 0, title: Count, type: integer}
      sizes:
        anyOf:
        - items: {maximum: 1000000000000, minimum: 2, type: integer}
          type: array
        - {maximum: 1000000000000, minimum: 2, type: integer}
        default: [1000, 6000, 11000]
        title: Sizes
    title: Replicates
    type: object
  Sheets:
    additionalProperties: false
    properties:
      actors:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Actors
      alters:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Alters
      egos:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Egos
      targets:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Targets
      ties:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Ties
    title: Sheets
    type: object
  StudySection:
    additionalProperties: false
    properties:
      coverage:
        $ref: '#/$defs/Coverage'
        default: {egos: 3000, population: 100000, samples: 1000}
      layer:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Layer
      replicates:
        $ref: '#/$defs/Replicates'
        default:
          count: 100
          sizes: [1000, 6000, 11000]
      seed: {default: 1, minimum: 0, title: Seed, type: integer}
      sweep:
        $ref: '#/$defs/Sweep'
        default: {count: 400, max: 12000, min: 600}
    title: StudySection
    type: object
  SurveySection:
    additionalProperties: false
    properties:
      alter_id: {default: alter_id, title: Alter Id, type: string}
      alters:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Alters
      blanks:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: [NA, N/A, n/a, NaN, nan, 'NULL', 'null', '#N/A', '#NULL!', .]
        title: Blanks
      calibrate:
        default: []
        items:
          oneOf:
          - {$ref: '#/$defs/CensusSection'}
          - additionalProperties:
              additionalProperties: {minimum: 0, type: number}
              type: object
            type: object
        title: Calibrate
        type: array
      cluster:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Cluster
      columns:
        $ref: '#/$defs/NewColumns'
        default:
          alters: {}
          egos: {}
          ties: {}
      count:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Count
      day:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Day
      decimal:
        anyOf:
        - enum: [., ',']
          type: string
        - {type: 'null'}
        default: null
        title: Decimal
      egos:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Egos
      encoding:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Encoding
      filters:
        $ref: '#/$defs/Filters'
        default:
          alters: []
          egos: []
          ties: []
      id: {default: ego_id, title: Id, type: string}
      incomplete:
        default: drop-ego
        enum: [drop-ego, drop-alter, reweight, error]
        title: Incomplete
        type: string
      max_weight:
        anyOf:
        - {minimum: 1, type: number}
        - {type: 'null'}
        default: null
        title: Max Weight
      member:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Member
      missing:
        $ref: '#/$defs/MissingCodes'
        default:
          alters: {}
          egos: {}
      nominations:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Nominations
      path:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Path
      ranges:
        default: midpoint
        enum: [midpoint, sample, missing]
        title: Ranges
        type: string
      recode:
        $ref: '#/$defs/Recodes'
        default:
          alters: {}
          egos: {}
      sheets:
        $ref: '#/$defs/Sheets'
        default: {actors: null, alters: null, egos: null, targets: null, ties: null}
      source:
        default: files
        enum: [files, stand-in, nhsls, socialmixr, egor, network-canvas]
        title: Source
        type: string
      strata:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Strata
      ties:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Ties
      unmatched:
        default: error
        enum: [error, drop]
        title: Unmatched
        type: string
      weight:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Weight
      wide:
        anyOf:
        - {$ref: '#/$defs/Wide'}
        - {type: 'null'}
        default: null
    title: SurveySection
    type: object
  Sweep:
    additionalProperties: false
    properties:
      count: {default: 400, maximum: 100000, minimum: 0, title: Count, type: integer}
      max: {default: 12000, maximum: 1000000000000, minimum: 2, title: Max, type: integer}
      min: {default: 600, maximum: 1000000000000, minimum: 2, title: Min, type: integer}
    title: Sweep
    type: object
  TurnoverSection:
    additionalProperties: false
    properties:
      ageing:
        additionalProperties: {minimum: 0, type: number}
        default: {}
        title: Ageing
        type: object
      departure_rate:
        anyOf:
        - {type: number}
        - {type: string}
        - {type: 'null'}
        default: null
        title: Departure Rate
      enter:
        additionalProperties:
          anyOf:
          - {type: integer}
          - {type: number}
          - {type: string}
        default: {}
        title: Enter
        type: object
      growth_rate: {default: 0.0, title: Growth Rate, type: number}
      leave:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Leave
      step: {default: 1.0, exclusiveMinimum: 0, title: Step, type: number}
      tune: {default: true, title: Tune, type: boolean}
    title: TurnoverSection
    type: object
  Wide:
    additionalProperties: false
    properties:
      columns:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        default: []
        title: Columns
      count:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        title: Count
      ties:
        anyOf:
        - {$ref: '#/$defs/WideTies'}
        - {type: 'null'}
        default: null
    title: Wide
    type: object
  WideTies:
    additionalProperties: false
    properties:
      column: {title: Column, type: string}
      tied:
        anyOf:
        - items:
            anyOf:
            - {type: string}
            - {type: number}
          type: array
        - {type: string}
        - {type: number}
        - {type: 'null'}
        default: null
        title: Tied
    required: [column]
    title: WideTies
    type: object
additionalProperties: false
description: A survey or population, a model or its layers, and a study.
properties:
  describe:
    $ref: '#/$defs/DescribeSection'
    default:
      bands: {}
      composition: null
      degree_by: null
      mixing: null
      trends: null
  durations:
    anyOf:
    - {$ref: '#/$defs/DurationsSection'}
    - {type: number}
    default: {by: null, column: null, departure_rate: 0.0, law: exponential, mean: null, shape: null}
  fit:
    $ref: '#/$defs/FitSection'
    default: {mc_error: 0.05, method: auto, variance: full}
  layers:
    additionalProperties: {$ref: '#/$defs/LayerSection'}
    default: {}
    title: Layers
    type: object
  model:
    $ref: '#/$defs/ModelSection'
    default:
      constraints: null
      derive: {}
      formula: ''
      labels: {}
      offset: log-size
      offset_coef: []
      offset_degree: null
  outdir: {default: results, minLength: 1, title: Outdir, type: string}
  population:
    anyOf:
    - {$ref: '#/$defs/PopulationSection'}
    - {type: 'null'}
    default: null
  study:
    $ref: '#/$defs/StudySection'
    default:
      coverage: {egos: 3000, population: 100000, samples: 1000}
      layer: null
      replicates:
        count: 100
        sizes: [1000, 6000, 11000]
      seed: 1
      sweep: {count: 400, max: 12000, min: 600}
  survey:
    anyOf:
    - {$ref: '#/$defs/SurveySection'}
    - {type: 'null'}
    default: null
  turnover:
    anyOf:
    - {$ref: '#/$defs/TurnoverSection'}
    - {type: 'null'}
    default: null
title: Config
type: object
