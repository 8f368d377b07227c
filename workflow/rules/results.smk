# The paper's question: Table 5, Figure 2, the distance from the limit, and the report.


rule coefficient_tables:
    input:
        prepared=PREPARED,
        estimates=f"{OUT}/estimates.csv",
    output:
        shown(tables(*PLAN.coefficient_tables), "coefficients", "Size"),
    log:
        f"{OUT}/logs/coefficient_tables.log",
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(500),
        runtime=minutes(3),
    params:
        python=python,
        settings=settings("model.labels", "study.replicates"),
        folder=folder_of(1),
        code=DRAWING_CODE,
    shell:
        "{params.python:q} -m egoergm.reporting coefficients {params.settings:q} "
        "{params.folder:q} {input.prepared:q} >{log:q} 2>&1"


rule coefficient_figure:
    input:
        prepared=PREPARED,
        estimates=f"{OUT}/estimates.csv",
    output:
        shown(figures("coefficients_by_size"), "coefficients_by_size", "Size"),
    log:
        f"{OUT}/logs/coefficient_figure.log",
    priority: 1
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
        "{params.python:q} -m egoergm.reporting coefficient_figure {params.settings:q} "
        "{params.folder:q} {input.prepared:q} >{log:q} 2>&1"


rule fit_sizes:
    input:
        prepared=PREPARED,
    output:
        fits=f"{OUT}/work/invariance.csv",
    log:
        f"{OUT}/logs/fit_sizes.log",
    priority: 1
    conda:
        "../envs/egoergm.yaml"
    threads: 4 if PLAN.sampled else 1
    resources:
        mem_mb=megabytes(1000),
        runtime=minutes(60 if PLAN.triadic else 10),
    params:
        python=python,
        variance=PLAN.config.fit.variance,
    shell:
        "{params.python:q} -m egoergm.study invariance {input:q} {params.variance} {threads} "
        "{output:q} >{log:q} 2>&1"


rule invariance_table:
    input:
        fits=f"{OUT}/work/invariance.csv",
    output:
        shown(tables("invariance"), "invariance", "Size"),
    log:
        f"{OUT}/logs/invariance_table.log",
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
        "{params.python:q} -m egoergm.reporting invariance {params.settings:q} {params.folder:q} "
        ">{log:q} 2>&1"


rule write_report:
    input:
        prepared=PREPARED,
        estimates=f"{OUT}/estimates.csv",
        audit=f"{OUT}/audit.csv",
        warnings=f"{OUT}/work/warnings.txt",
        tables=tables(*ALL_TABLES),
        figures=figures(*ALL_FIGURES),
    output:
        page=f"{OUT}/report.html",
    log:
        f"{OUT}/logs/write_report.log",
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(500),
        runtime=minutes(3),
    params:
        python=python,
        settings=settings("model.labels", "fit", "study", "describe"),
        folder=folder_of(0),
        code=DRAWING_CODE,
    shell:
        "{params.python:q} -m egoergm.reporting report {params.settings:q} {params.folder:q} "
        "{input.prepared:q} >{log:q} 2>&1"
