# The bootstrap study: prepare the survey once, fit each size, and gather.


rule prepare:
    input:
        survey=SURVEY,
    output:
        prepared=PREPARED,
    log:
        f"{OUT}/logs/prepare.log",
    priority: 3
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(1000),
        runtime=minutes(5),
    params:
        python=python,
        settings=in_a_file(PLAN.fit_settings),
    shell:
        "{params.python:q} -m egoergm.study prepare {params.settings:q} {output:q} >{log:q} 2>&1"


rule fit_sweep:
    input:
        prepared=PREPARED,
    output:
        fits=f"{OUT}/fits/sweep/{{size}}.csv",
    log:
        f"{OUT}/logs/sweep/{{size}}.log",
    wildcard_constraints:
        size=r"[1-9]\d*",
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: PLAN.memory(int(wildcards.size), attempt),
        runtime=lambda wildcards, attempt: PLAN.minutes(int(wildcards.size), 1, attempt),
    params:
        python=python,
    shell:
        "{params.python:q} -m egoergm.study fit {input:q} sweep {wildcards.size} 1 {threads} "
        "{output:q} >{log:q} 2>&1"


rule fit_replicates:
    input:
        prepared=PREPARED,
    output:
        fits=f"{OUT}/fits/replicates/{{size}}.csv",
    log:
        f"{OUT}/logs/replicates/{{size}}.log",
    wildcard_constraints:
        size=r"[1-9]\d*",
    priority: 2
    conda:
        "../envs/egoergm.yaml"
    threads: 4 if PLAN.sampled else 1
    resources:
        mem_mb=lambda wildcards, attempt: PLAN.memory(int(wildcards.size), attempt),
        runtime=lambda wildcards, attempt: PLAN.minutes(
            int(wildcards.size), STUDY.replicates.count, attempt
        ),
    params:
        python=python,
        replicates=STUDY.replicates.count,
    shell:
        "{params.python:q} -m egoergm.study fit {input:q} replicates {wildcards.size} "
        "{params.replicates} {threads} {output:q} >{log:q} 2>&1"


rule gather:
    input:
        prepared=PREPARED,
        sweep=[f"{OUT}/fits/sweep/{size}.csv" for size in STUDY.sweep.sizes],
        replicates=[f"{OUT}/fits/replicates/{size}.csv" for size in STUDY.replicate_sizes],
    output:
        estimates=f"{OUT}/estimates.csv",
    log:
        f"{OUT}/logs/gather.log",
    priority: 1
    localrule: True
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=megabytes(200),
        runtime=minutes(2),
    params:
        python=python,
        study=study_settings("sweep", "replicates"),
    shell:
        "{params.python:q} -m egoergm.study gather {params.study:q} {output:q} >{log:q} 2>&1"


rule audit:
    input:
        prepared=PREPARED,
    output:
        audit=f"{OUT}/audit.csv",
    log:
        f"{OUT}/logs/audit.log",
    priority: 2
    conda:
        "../envs/egoergm.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: PLAN.memory(STUDY.sweep.max, attempt, sampled=True),
        runtime=lambda wildcards, attempt: PLAN.minutes(STUDY.sweep.max, 8, attempt, sampled=True),
    params:
        python=python,
        study=study_settings("sweep"),
    shell:
        "{params.python:q} -m egoergm.study audit {input:q} {params.study:q} {threads} "
        "{output:q} >{log:q} 2>&1"
