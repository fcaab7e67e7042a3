library(testthat)
library(causalbound)

test_check("causalbound")
