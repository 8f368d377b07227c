"""These are the readers of users' files. Each gives a `Table`, and reads only the columns in use.

archives.py     files, and the files within .gz and .zip
reading.py      what is asked of a reader, and the choice among a file's tables
marks.py        decimal and thousands marks
grid.py         rows as people lay them out, with titles and notes
delimited.py    CSV and other delimited text
workbooks.py    Excel and OpenDocument
statistical.py  Stata, SPSS, SAS and Parquet
r_vectors.py    R's compact forms of vectors
r.py            R's data frames and lists
reader.py       the choice of a reader by a file's ending
rows.py         a table that may have no header, as rows of texts
"""
