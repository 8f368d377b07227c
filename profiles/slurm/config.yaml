# snakemake --profile profiles/slurm
executor: slurm

# Name your partition and account here. Left out, they are the cluster's defaults.
default-resources:
  mem_mb: 1000
  disk_mb: 1000
  runtime: 10
  # slurm_partition: short
  # slurm_account: my-project

jobs: 50     # Submissions at a time.
cores: 4     # The most cores that one submission asks for.
retries: 2   # A retry asks for more memory and time.
latency-wait: 60
slurm-pass-command-as-script: true  # So that a path may hold $ or a backtick.

# A fit takes well under a second, so 100 sizes go in each submission, and the other short jobs
# share two more.
groups:
  fit_sweep: sweep
  describe: side
  simulate_theory: side
  draw_theory: side
  fit_sizes: side
  invariance_table: side
  fit_survey: side
  check_fit: side
  coefficient_tables: closing
  coefficient_figure: closing
  write_report: closing
group-components:
  sweep: 100
  side: 4
