# The same trial twice: as it was typed, and as it comes back from a Stata file of floats.
float_trial <- function() {
  withr::local_seed(5)
  typed <- data.frame(dose = rep(c(0.1, 0.2, 0.3, 0.7), 60), z = stats::rbinom(240, 1, 0.5))
  typed$gpa <- round(stats::rnorm(240, 3.1 + 0.2 * typed$z, 0.3), 1)
  typed$y <- stats::rnorm(240) + 5 * typed$dose * typed$z
  stored <- typed
  stored[c("dose", "gpa")] <- lapply(typed[c("dose", "gpa")], as_single)
  list(typed = typed, stored = stored)
}

test_that("an expression sees a Stata float as it was typed", {
  skip_without_python()
  trial <- float_trial()
  expect_lt(sum(trial$stored$gpa >= 3.3), sum(trial$typed$gpa >= 3.3))
  analyses <- function(d) {
    fit <- function(formula, ...) exposure_effects(formula, d, design = bernoulli(0.5), ...)
    up_to <- function(column, limit) fit(y ~ z, subset = {{ column }} <= limit)
    name <- "dose"
    second <- d$dose[2]
    top <- d$dose[4]
    filled <- replace(d$gpa, 1:30, 10 / 3)
    d$coded <- haven::labelled(d$dose, c(low = d$dose[1]))
    fits <- list(
      fit(I(gpa >= 3.3) ~ z), fit(I(floor(10 * gpa + 1e-9)) ~ z), fit(I(d$gpa >= 3.3) ~ z),
      fit(I(filled >= 3.3) ~ z), fit(y ~ z + I(dose == 0.1)), fit(y ~ z + I(dose %in% c(0.1, 0.7))),
      fit(y ~ z + cut(dose, c(0, 0.2, 1))), fit(y ~ z + I(haven::as_factor(coded) == "low")),
      fit(y ~ z, subset = dose <= 0.2), fit(y ~ z, subset = d[[name]] <= 0.2),
      fit(y ~ z, subset = .data[[name]] <= 0.2), fit(y ~ z, subset = with(d, dose <= 0.2)),
      fit(y ~ z, subset = dose >= second), fit(y ~ z, subset = dose <= !!top),
      fit(y ~ z, subset = coded <= 0.2), up_to(dose, 0.2), up_to(d$dose, top),
      fit(y ~ z, by = gpa >= 3.3), fit(y ~ z, weights = 1 + (dose > 0.3))
    )
    lapply(fits, tidy)
  }
  expect_equal(expect_silent(analyses(trial$stored)), analyses(trial$typed), tolerance = 1e-12)
  expect_warning(exposure_effects(I(y + (dose == 0.4)) ~ z, trial$stored), "never occurs")
})

test_that("doubles, and a float that no expression reads, stay as they are", {
  withr::local_seed(1)
  for (x in list(stats::runif(5000), 1:9 / 7, 1:99 / 64, c(2^24 + 2, NA, Inf), Sys.time())) {
    expect_identical(as_typed(x), x)
  }
  stored <- float_trial()$stored
  expect_identical(eval_typed(quote(gpa), stored, baseenv()), stored$gpa)
})

test_that("received is read by the arms' codes, unless its value labels say otherwise", {
  skip_without_python()
  withr::local_seed(2)
  arm <- sample(0:2, 300, TRUE)
  took <- ifelse(stats::runif(300) < 0.7, arm, 0L)
  y <- stats::rnorm(300) + took
  compliers <- function(a, r, control = a[match(0, arm)]) {
    fit <- exposure_effects(y ~ a, data.frame(y, a, r), control = control, received = r)
    sort(unname(coef(fit)[endsWith(names(coef(fit)), "complier")]))
  }
  wald <- function(k) (mean(y[arm == k]) - mean(y[arm == 0])) / mean(took[arm == k] == k)
  wanted <- sort(c(wald(1), wald(2)))
  coded <- function(x, ...) haven::labelled(as.numeric(x), c(...))
  arms <- coded(arm, Control = 0, Cash = 1, Food = 2)
  other <- coded(took, Nothing = 0, "Took cash" = 1, "Took food" = 2)
  floats <- as_single(1:3 / 10)
  low <- function(x) coded(floats[x + 1], low = floats[1])
  found <- expect_silent(list(
    compliers(arms, other), compliers(arm, other), compliers(factor(arm), other),
    compliers(arms, coded(took, Cash = 1)), compliers(arms, coded(took, Nothing = 0)),
    compliers(arms, coded(2 - took, Food = 0, Cash = 1, Nothing = 2)),
    compliers(low(arm), low(took), 0.1), compliers(low(arm), floats[took + 1], 0.1)
  ))
  expect_equal(found, rep(list(wanted), 8))
  vague <- coded(took, Nothing = 0, Money = 1, Rice = 2)
  expect_warning(by_codes <- compliers(arms, vague), "'Money' as the arm 'Cash'")
  expect_equal(by_codes, wanted)
  swapped <- coded(took, Nothing = 0, "Took food" = 1, "Took cash" = 2)
  expect_refused(compliers(arms, swapped), "list(A = took == 1")
  expect_refused(compliers(arm, coded(2 - took, B = 0, A = 1, Nothing = 2)), "contradict")
  expect_refused(compliers(haven::as_factor(arms), vague), "the arms' labels")
  # Yes and no are answers, though 1 and 2 are codes of arms too.
  expect_equal(compliers(arms, coded(2 - (took > 0), Yes = 1, No = 2)), wanted)
})
