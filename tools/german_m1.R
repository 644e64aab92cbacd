# Write strucchange's GermanM1 data to a file, and print the row of each monitor's alarm.
suppressMessages(library(strucchange))
data(GermanM1)
write.csv(GermanM1, commandArgs(trailingOnly = TRUE)[1], row.names = FALSE)
model <- dm ~ dy2 + dR + dR1 + dp + ecm.res + season
alarm <- function(type) {
  started <- mefp(model, type = type, data = historyM1, h = 0.25, period = 2)
  monitor(started, data = GermanM1, verbose = FALSE)$breakpoint
}
write.csv(t(sapply(c("OLS-CUSUM", "OLS-MOSUM", "RE"), alarm)), row.names = FALSE)
