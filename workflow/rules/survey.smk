# The survey described and the theory simulated: Tables 1 to 4, Figure 1 and section 4.


rule describe:
    input:
        survey=SURVEY,
        prepared=PREPARED,
    output:
        shown(tables(*PLAN.survey_tables), "survey", "Survey"),
        shown(figures(*PLAN.survey_figures), "trends", "Survey"),
        warnings=f"{OUT}/work/warnings.txt",
        read=f"{OUT}/work/read.txt",
    log:
        f"{OUT}/logs/describe.log",
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(1000),
        runtime=minutes(3),
    params:
        python=python,
        settings=settings("describe", "model.labels"),
        folder=folder_of(1),
        code=DRAWING_CODE,
    shell:
        "{params.python:q} -m egoergm.reporting describe {params.settings:q} {params.folder:q} "
        ">{log:q} 2>&1"


rule simulate_theory:
    input:
        prepared=PREPARED,
    output:
        theory=f"{OUT}/theory.csv",
    log:
        f"{OUT}/logs/simulate_theory.log",
    priority: 1
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(500),
        runtime=minutes(3),
    params:
        python=python,
    shell:
        "{params.python:q} -m egoergm.study theory {input:q} {output:q} >{log:q} 2>&1"


rule draw_theory:
    input:
        theory=f"{OUT}/theory.csv",
    output:
        shown(figures("offsets"), "offsets", "Theory"),
        shown(figures("composition"), "composition", "Theory"),
    log:
        f"{OUT}/logs/draw_theory.log",
    priority: 1
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(500),
        runtime=minutes(3),
    params:
        python=python,
        settings=settings(),
        folder=folder_of(1),
        code=DRAWING_CODE,
    shell:
        "{params.python:q} -m egoergm.reporting theory {params.settings:q} {params.folder:q} "
        ">{log:q} 2>&1"
