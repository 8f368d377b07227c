# The whole survey's fit with its goodness of fit and contact matrices, and the coverage of intervals.


rule fit_survey:
    input:
        survey=SURVEY,
        prepared=PREPARED,
    output:
        fit=f"{OUT}/fit.json",
        gof=f"{OUT}/work/gof.csv",
        matrix=f"{OUT}/work/contact_matrix.csv",
    log:
        f"{OUT}/logs/fit_survey.log",
    priority: 1
    conda:
        "../envs/egoergm.yaml"
    threads: 4 if PLAN.sampled else 1
    resources:
        mem_mb=megabytes(1000),
        runtime=minutes(60 if PLAN.sampled else 10),
    params:
        python=python,
        settings=settings("fit", "study.seed", "describe.mixing"),
    shell:
        "{params.python:q} -m egoergm.study check {params.settings:q} {threads} {output.fit:q} "
        "{output.gof:q} {output.matrix:q} >{log:q} 2>&1"


rule check_fit:
    input:
        fit=f"{OUT}/fit.json",
        gof=f"{OUT}/work/gof.csv",
        matrix=f"{OUT}/work/contact_matrix.csv",
    output:
        shown(tables("fit", "gof", "contact_matrix"), "fit", "Fit"),
        shown(figures("gof", "contact_matrix"), "fit", "Fit"),
    log:
        f"{OUT}/logs/check_fit.log",
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(500),
        runtime=minutes(3),
    params:
        python=python,
        settings=settings("model.labels"),
        folder=folder_of(1),
        code=DRAWING_CODE,
    shell:
        "{params.python:q} -m egoergm.reporting check {params.settings:q} {params.folder:q} "
        ">{log:q} 2>&1"


rule measure_coverage:
    input:
        survey=SURVEY,
        prepared=PREPARED,
    output:
        coverage=f"{OUT}/work/coverage.csv",
    log:
        f"{OUT}/logs/measure_coverage.log",
    conda:
        "../envs/egoergm.yaml"
    threads: 4
    resources:
        mem_mb=megabytes(2000),
        runtime=minutes(600 if PLAN.triadic else 30),
    params:
        python=python,
        settings=settings("study.seed", "study.coverage"),
    shell:
        "{params.python:q} -m egoergm.study coverage {params.settings:q} {threads} {output:q} "
        ">{log:q} 2>&1"


rule coverage:
    input:
        coverage=f"{OUT}/work/coverage.csv",
    output:
        tables("coverage"),
    log:
        f"{OUT}/logs/coverage.log",
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(500),
        runtime=minutes(3),
    params:
        python=python,
        settings=settings("model.labels"),
        folder=folder_of(1),
        code=DRAWING_CODE,
    shell:
        "{params.python:q} -m egoergm.reporting coverage {params.settings:q} {params.folder:q} "
        ">{log:q} 2>&1"
