tables:
  cleaning: |
    step,egos,alters
    As read,160,290
    Egos who were asked (named),159,290
    "Nominations with kind != ""past""",159,276
    Egos with every model attribute,158,273
    Alters with every model attribute,158,271
    Egos with 18 <= age <= 59,149,247
    Alters with age >= 18,149,238
  egos: |
    ,respondent,sex,town,age,weight,stratum,psu,named,note,decades
    0,1,Female,Köln,35,1.41,2,6,2,x,3.5
    1,2,Male,Oslo,26,1.35,1,4,2,x,2.6
    2,3,Male,Lyon,25,1.71,2,4,1,x,2.5
  alters: |
    ,respondent,partner,sex,town,age,kind,decades
    0,1,1,Male,Lyon,25,now,2.5
    1,1,2,Male,Oslo,42,now,4.2
    2,2,1,Female,Oslo,42,now,4.2
  stats: |
    term,value,std_error
    edges,787.6326619,52.80380953
    nodefactor.town.Lyon,536.089452,69.35414229
    nodefactor.town.Oslo,508.8802253,45.25028579
    nodematch.sex,330.165692,28.03578477
    absdiff.decades,1199.428742,86.72533612
    degree0,235.3259692,39.61484531
    triangle,58.28099054,10.10008241
  ok: |
    term,estimate,std_error,mc_error,lower,upper,p_value
    edges,0.5988828849,0.1539017933,0,0.3457369619,0.8520288078,9.969564311e-05
    nodefactor.town.Lyon,-0.07542947759,0.1091962011,0,-0.255041245,0.1041822898,0.489709989
    nodefactor.town.Oslo,0.08274424657,0.115773182,0,-0.1076856917,0.2731741849,0.4747882804
    nodematch.sex,-0.3245315471,0.1257618635,0,-0.5313914045,-0.1176716898,0.009865040808
    absdiff.decades,0.08355747658,0.05804918802,0,-0.01192494088,0.179039894,0.1500300278
    degree0,0.274963186,0.2382422005,0,-0.1169103615,0.6668367335,0.2484456451
  limit: |
    term,estimate,std_error,mc_error,lower,upper,p_value
    edges,0.5979758351,0.2147197037,0,0.1771329491,1.018818721,0.005354197846
    nodefactor.town.Lyon,-0.07540945951,0.1201451275,0,-0.3108895824,0.1600706634,0.5302312275
    nodefactor.town.Oslo,0.08272027806,0.1360156384,0,-0.1838654745,0.3493060306,0.5430764493
    nodematch.sex,-0.3247684095,0.1400840531,0,-0.5993281084,-0.05020871055,0.02042854531
    absdiff.decades,0.08373391398,0.06500879462,0,-0.04368098215,0.2111488101,0.1977321136
    degree0,0.2743732874,0.2673086843,0,-0.2495421065,0.7982886814,0.3046895872
  covariance: |
    term,edges,nodefactor.town.Lyon,nodefactor.town.Oslo,nodematch.sex,absdiff.decades,degree0
    edges,0.04610455115,-0.01424483716,-0.01423363437,-0.001140003142,-0.007008641567,0.03068431602
    nodefactor.town.Lyon,-0.01424483716,0.01443485167,0.007747145448,-0.004652381844,0.001219032663,0.001647004993
    nodefactor.town.Oslo,-0.01423363437,0.007747145448,0.01850025388,-0.007179127894,-0.000232780013,-0.001680571168
    nodematch.sex,-0.001140003142,-0.004652381844,-0.007179127894,0.01962354194,-0.0009283349736,-0.003179943953
    absdiff.decades,-0.007008641567,0.001219032663,-0.000232780013,-0.0009283349736,0.004226143377,-0.0004295580403
    degree0,0.03068431602,0.001647004993,-0.001680571168,-0.003179943953,-0.0004295580403,0.0714539327
  boundary: |
    term,estimate,std_error,mc_error,lower,upper,p_value
    edges,1.489342964,0.1352725494,0,1.224213639,1.754472289,3.422228221e-28
    nodematch.sex,-inf,,,,,
    concurrent,-1.110083185,0.19056701,0,-1.483587661,-0.7365787088,5.705815767e-09
  given: |
    term,estimate,std_error,mc_error,lower,upper,p_value
    edges,0.3982677768,0.02425230196,0,0.3507341384,0.4458014151,1.334254145e-60
    offset(nodematch.sex),-1,0,0,,,
    offset(degree1),0.5,0,0,,,
  gof: |
    statistic,observed,expected,std_error,group
    edges,3938.16331,3938.16331,264.0190477,model
    nodefactor.town.Lyon,2680.44726,2680.447261,346.7707115,model
    nodefactor.town.Oslo,2544.401126,2544.401126,226.2514289,model
    nodematch.sex,1650.82846,1650.828459,140.1789239,model
    absdiff.decades,5997.143708,5997.143704,433.6266806,model
    degree0,1176.629846,1176.629862,198.0742265,model
    degree1,1391.054797,1481.301552,222.4953972,degree
    degree2,1416.774962,1232.953138,249.8819904,degree
    degree3,649.2311024,687.21819,157.2232974,degree
    degree4,201.9709768,288.5706322,86.52400233,degree
    degree5,89.88520684,97.37546888,39.63004904,degree
    degree6,74.45310808,27.50473377,40.88773221,degree
    deg7+,0,8.446422689,0,degree
    mix.town.Köln.Köln,299.3014945,439.7256572,70.73716256,mixing
    mix.town.Köln.Lyon,1154.429283,906.4274248,136.3829667,mixing
    mix.town.Lyon.Lyon,349.3881308,455.2110834,92.77575495,mixing
    mix.town.Köln.Oslo,898.4459606,865.5994916,134.4798444,mixing
    mix.town.Lyon.Oslo,827.2417154,863.597667,150.8671205,mixing
    mix.town.Oslo.Oslo,409.3567251,407.6019828,100.5615156,mixing
    mix.sex.Female.Female,945.9605805,812.7069046,105.5353777,mixing
    mix.sex.Female.Male,2287.334849,2287.334848,218.9263348,mixing
    mix.sex.Male.Male,704.8678796,838.1215543,99.03237374,mixing
  compare: |
    term,first,second,difference,std_error,p_value
    edges,0.5988828849,0.5979758351,0.000907049769,0.264178563,0.9972604909
    nodefactor.town.Lyon,-0.07542947759,-0.07540945951,-2.00180794e-05,0.1623535094,0.9999016214
    nodefactor.town.Oslo,0.08274424657,0.08272027806,2.396851419e-05,0.1786160226,0.9998929317
    nodematch.sex,-0.3245315471,-0.3247684095,0.000236862334,0.1882540524,0.9989960973
    absdiff.decades,0.08355747658,0.08373391398,-0.000176437403,0.08715418296,0.9983847409
    degree0,0.274963186,0.2743732874,0.0005898985712,0.3580688185,0.9986855299
    (joint),,,,,1
  shapes: |
    ,count
    actors,400
    degrees,400
    matrix,400
    networkx,400
    igraph,400
    census,400
    given actors,500
    stand-in,3357
    resample,50
    mean degree,1.575265324
  triadic: |
    term,estimate,std_error,mc_error,lower,upper,p_value
    edges,0.3989621021,0.1052042517,0.008030999147,0.1927655578,0.6051586464,0.000149281202
    nodematch.sex,-0.3457766115,0.147259756,0.01071425359,-0.6344004298,-0.05715279332,0.01887083812
    gwesp.fixed.0.25,-0.6207278397,0.08366460232,0.008341516248,-0.7847074471,-0.4567482324,1.177934893e-13
  diagnostics: |
    term,effective_size,r_hat
    edges,275.1925825,1.017854235
    nodematch.sex,340.456028,1.009515185
    gwesp.fixed.0.25,331.5631596,0.9996755131
  network: |
    ,id,town,sex,age,decades,source,target
  egoergm check config.yaml: |
    step,egos,alters
    As read,160,290
    Egos who were asked (named),159,290
    "Nominations with kind != ""past""",159,276
    Egos with every model attribute,158,273
    Alters with every model attribute,158,271
    Egos with 18 <= age <= 59,149,247
    Alters with age >= 18,149,238
  egoergm stats config.yaml --size 1000: |
    term,value,std_error
    edges,787.632661902,52.8038095329
    nodefactor.town.Lyon,536.089452025,69.3541422906
    nodefactor.town.Oslo,508.880225254,45.2502857878
    nodematch.sex,330.165692008,28.035784773
    absdiff.decades,1199.42874161,86.7253361157
    degree0,235.325969244,39.6148453095
  egoergm fit config.yaml --size 5000 --method expansion --variance statnet --seed 2 --threads 1: |
    term,estimate,std_error,mc_error,method,status
    edges,0.598882884876,0.192865235714,0,expansion,ok
    nodefactor.town.Lyon,-0.0754294775899,0.156773526121,0,expansion,ok
    nodefactor.town.Oslo,0.0827442465711,0.141966344912,0,expansion,ok
    nodematch.sex,-0.324531547122,0.125759527376,0,expansion,ok
    absdiff.decades,0.0835574765759,0.0436710708161,0,expansion,ok
    degree0,0.274963186016,0.236075943941,0,expansion,ok
  egoergm gof config.yaml --size 5000 --method expansion: |
    statistic,observed,expected,std_error
    edges,3938.16330951,3938.16330973,264.019047665
    nodefactor.town.Lyon,2680.44726013,2680.44726057,346.770711453
    nodefactor.town.Oslo,2544.40112627,2544.40112612,226.251428939
    nodematch.sex,1650.82846004,1650.8284589,140.178923865
    absdiff.decades,5997.14370804,5997.14370393,433.626680579
    degree0,1176.62984622,1176.62986202,198.074226547
    degree1,1391.05479749,1481.30155201,222.495397235
    degree2,1416.7749621,1232.95313841,249.881990449
    degree3,649.231102447,687.21818999,157.223297403
    degree4,201.970976825,288.570632228,86.5240023286
    degree5,89.8852068443,97.3754688807,39.6300490373
    degree6,74.4531080788,27.5047337744,40.887732207
    deg7+,0,8.44642268859,0
    mix.town.Köln.Köln,299.301494477,439.72565721,70.7371625603
    mix.town.Köln.Lyon,1154.42928308,906.427424801,136.382966701
    mix.town.Lyon.Lyon,349.388130821,455.21108342,92.7757549528
    mix.town.Köln.Oslo,898.44596058,865.599491625,134.479844384
    mix.town.Lyon.Oslo,827.2417154,863.597666963,150.867120522
    mix.town.Oslo.Oslo,409.356725146,407.601982834,100.5615156
    mix.sex.Female.Female,945.960580464,812.706904589,105.535377656
    mix.sex.Female.Male,2287.33484947,2287.33484796,218.926334822
    mix.sex.Male.Male,704.867879575,838.121554307,99.0323737371
  egoergm compare config.yaml config.yaml --size 5000: |
    term,first,second,difference,std_error,p_value
    edges,0.598882884876,0.598882884876,0,0.217650003382,1
    nodefactor.town.Lyon,-0.0754294775899,-0.0754294775899,0,0.154426748534,1
    nodefactor.town.Oslo,0.0827442465711,0.0827442465711,0,0.163728004134,1
    nodematch.sex,-0.324531547122,-0.324531547122,0,0.177854133042,1
    absdiff.decades,0.0835574765759,0.0835574765759,0,0.0820939489795,1
    degree0,0.274963186016,0.274963186016,0,0.336925351018,1
    (joint),,,,,1
targets:
  audit.csv: size,term,expansion,mcmc,mc_error,std_error
  estimates.csv: study,size,replicate,term,estimate,mc_error,method,status
  figures/coefficients_by_size.pdf: null
  figures/coefficients_by_size.png: null
  figures/composition.pdf: null
  figures/composition.png: null
  figures/degree_by_age.pdf: null
  figures/degree_by_age.png: null
  figures/gof.pdf: null
  figures/gof.png: null
  figures/offsets.pdf: null
  figures/offsets.png: null
  fit.json: null
  fits/replicates/1500.csv: study,size,replicate,term,estimate,mc_error,method,status
  fits/sweep/1000.csv: study,size,replicate,term,estimate,mc_error,method,status
  fits/sweep/2000.csv: study,size,replicate,term,estimate,mc_error,method,status
  report.html: null
  tables/cleaning.csv: step,egos,alters
  tables/cleaning.html: null
  tables/cleaning.md: null
  tables/cleaning.tex: null
  tables/coefficients.csv: term,size,mean,sd,usable
  tables/coefficients.html: null
  tables/coefficients.md: null
  tables/coefficients.tex: null
  tables/composition.csv: attribute,level,egos,mean_weight,share
  tables/composition.html: null
  tables/composition.md: null
  tables/composition.tex: null
  tables/degree_by_sex.csv: level,degree,share,mean_degree
  tables/degree_by_sex.html: null
  tables/degree_by_sex.md: null
  tables/degree_by_sex.tex: null
  tables/fit.csv: term,estimate,std_error,mc_error,method,status
  tables/fit.html: null
  tables/fit.md: null
  tables/fit.tex: null
  tables/gof.csv: statistic,observed,expected,std_error,group
  tables/gof.html: null
  tables/gof.md: null
  tables/gof.tex: null
  tables/invariance.csv: term,size,estimate,std_error,shift,method,status
  tables/invariance.html: null
  tables/invariance.md: null
  tables/invariance.tex: null
  tables/mixing_town.csv: ego,alter,share
  tables/mixing_town.html: null
  tables/mixing_town.md: null
  tables/mixing_town.tex: null
  tables/size_test.csv: term,smaller,larger,difference,sd,ratio
  tables/size_test.html: null
  tables/size_test.md: null
  tables/size_test.tex: null
  theory.csv: experiment,series,size,x,value,mc_error,exact,limit
