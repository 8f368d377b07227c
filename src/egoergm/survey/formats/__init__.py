"""Readers of users' files. Each gives a `Table`, and reads only the columns that are used.

reader       the choice of a reader by a file's ending
archives     files, and the files within .gz and .zip
reading      what is asked of a reader, and the choice among a file's tables
grid         rows as people lay them out, for `delimited` text and `workbooks`
marks        decimal and thousands marks
statistical  Stata, SPSS, SAS and Parquet
r            R's data frames and lists
r_vectors    R's compact forms of vectors
"""
