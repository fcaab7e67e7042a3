# Python's tests/test_formula_cases.py runs the same table, and explains its columns.

test_that("each formula gets the verdict that it gets in Python", {
  skip_without_python()
  data <- utils::read.csv(test_path("formula-data.csv"))
  data$code <- haven::labelled(data$answer, c(No = 0, Yes = 1, "Don't know" = 8))
  data$answer <- haven::as_factor(data$code, ordered = TRUE)
  cases <- utils::read.csv(test_path("formula-cases.csv"), colClasses = "character")
  for (case in split(cases, seq_len(nrow(cases)))) {
    rows <- if (nzchar(case$subset)) case$subset
    found <- capture_warnings(
      fit <- tryCatch(exposure_effects(case$r, data, subset = rows), causalbound_error = identity)
    )
    verdict <- if (length(found) > 0) "warning" else "number"
    if (inherits(fit, "error")) {
      verdict <- "error"
      found <- conditionMessage(fit)
    }
    expect_identical(verdict, case$verdict, info = c(case$r, found))
    if (verdict == "number") {
      expect_identical(sprintf("%.6f", coef(fit)), case$expected, info = case$r)
    } else {
      expect_match(found, case$expected, fixed = TRUE, all = FALSE, info = case$r)
    }
  }
})
