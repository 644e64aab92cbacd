# Run strucchange's monitors on samples from tools/mefp.py.
# Arguments: a file of doubles, the number of rows, of columns (y first), and of rows of history.
# Prints, for each sample, the rows watched up to each monitor's alarm.
suppressMessages(library(strucchange))
given <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(given[2])
columns <- as.integer(given[3])
history <- as.integer(given[4])
values <- readBin(given[1], "double", file.size(given[1]) / 8)
samples <- array(values, c(rows, columns, length(values) / (rows * columns)))
model <- if (columns == 1) V1 ~ 1 else V1 ~ V2

alarm <- function(sample, type) {
  whole <- as.data.frame(matrix(sample, rows))
  past <- whole[seq_len(history), , drop = FALSE]
  # Only the MOSUM uses h and period. Of the tabulated periods, 4 is the least that covers the rows.
  started <- mefp(model, type = type, data = past, alpha = 0.05, h = 0.25, period = 4)
  found <- monitor(started, data = whole, verbose = FALSE)$breakpoint
  if (is.na(found)) Inf else found - history
}

types <- c("OLS-CUSUM", "OLS-MOSUM", if (columns > 1) "RE") # for a mean, RE is the CUSUM
write.csv(sapply(types, function(type) apply(samples, 3, alarm, type)), row.names = FALSE)
