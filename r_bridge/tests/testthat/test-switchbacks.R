# carryover(): every class of time, clock changes, gaps and the plot.

skip_without_python()

# Hours in Paris, in windows of four. By default the clocks go back on the third day.
switchback <- function(from = "2024-10-25", n = 120) {
  withr::local_seed(3)
  df <- data.frame(k = seq_len(n), window = (seq_len(n) - 1) %/% 4)
  df$hour <- as.POSIXct(from, tz = "Europe/Paris") + 3600 * (df$k - 1)
  df$on <- stats::rbinom(n, 1, 0.5)[df$window + 1]
  df$y <- stats::rpois(n, 20 - 5 * df$on)
  df
}

windows <- bernoulli(0.5, clusters = window)

bounded <- function(df, exposure = carryover(2, hour)) {
  bound(y ~ on, df, exposure, windows, method = "finite")
}

# Whether each row is treated, with all the rows of its unit in the two periods before.
by_hand <- function(period, on, unit = 0 * on) {
  history <- function(i) unit == unit[i] & period <= period[i] & period >= period[i] - 2
  vapply(seq_along(on), function(i) all(on[history(i)] == 1), TRUE)
}

test_that("every class of time, in any order of rows, gives the same numbers", {
  withr::local_timezone("America/St_Johns")
  df <- switchback()
  wanted <- quietly(bounded(df, carryover(2, k)))
  expect_identical(unname(wanted$exposed), by_hand(df$k, df$on))
  days <- as.Date("2024-02-01") + df$k
  times <- list(
    zoned = df$hour, broken_down = as.POSIXlt(df$hour), date = days, text = format(days),
    spring = switchback("2024-03-29")$hour, no_zone = as.POSIXct("2024-11-01") + 3600 * df$k,
    midnights = as.POSIXct(format(days), tz = "Europe/Paris"), tenths = df$hour[1] + df$k / 10,
    offsets = format(df$hour, "%F %T%z"), weeks = as.difftime(df$k, units = "weeks"),
    factor = factor(df$k, rev(df$k)), ordered = ordered(df$k, labels = paste("visit", df$k))
  )
  shuffled <- order(sin(df$k))
  for (name in names(times)) {
    df$time <- times[[name]]
    fit <- quietly(bounded(df[shuffled, ], carryover(2, time)))
    expect_equal(numbers(fit), numbers(wanted), label = name)
    expect_identical(fit$exposed, wanted$exposed[shuffled], label = name)
    expect_false(any(grepl("gap", fit$notes)), label = name)
  }
  passed <- function(column) carryover(2, {{ column }})
  for (exposure in list(carryover(2, "hour"), carryover(2, df$hour), passed(hour))) {
    expect_identical(quietly(bounded(df, exposure))$exposed, wanted$exposed)
  }
})

test_that("a time keeps its moment and its local clock", {
  twice <- as.POSIXct("2024-10-27", tz = "Europe/Paris") + 3600 * c(2, 3, NA)
  shown <- function(x) ask_python(list(name = "label_text", arguments = list(values = x)))
  wanted <- c("2024-10-27 02:00:00+02:00", "2024-10-27 02:00:00+01:00")
  expect_identical(shown(encode_column(twice))[1:2], wanted)
  expect_identical(column_values(encode_column(twice)), twice)
  withr::local_timezone("America/St_Johns")
  expect_identical(shown(encode_column(as.POSIXct("2024-01-01"))), "2024-01-01 00:00:00-03:30")
})

test_that("gaps and repeated times are reported in R's words", {
  df <- switchback()[-c(30, 31, 71), ]
  doubts <- capture_warnings(fit <- bounded(df))
  expect_match(doubts, "2 gaps in its steps of 1 hour.*gaps = \"bridge\"", all = FALSE)
  expect_identical(unname(fit$exposed), by_hand(df$k, df$on))
  fit <- quietly(bounded(df, carryover(2, hour, gaps = "bridge")))
  expect_identical(unname(fit$exposed), by_hand(seq_along(df$k), df$on))

  df <- switchback()
  expect_refused(bounded(df[c(1:120, 9), ]), "aggregate(cbind(y, treat) ~ hour, data, mean)")
  expect_refused(bounded(df, carryover(2, format(hour))), "write each with its offset from UTC")
  expect_refused(bounded(df, carryover(2, hour + 900 * (k == 9))), "round(time, \"hours\")")
  spelled <- chartr("0-9", "a-j", df$k)
  expect_refused(bounded(df, carryover(2, spelled)), "as.POSIXct(..., format")
  expect_refused(bounded(df, carryover(2, replace(hour, 7, NA))), "is missing in row 7")
  expect_refused(bounded(df, carryover(2, huor)), "Did you mean 'hour'")
  expect_refused(carryover(2), "the time column")
})

test_that("a switchback in two cities is planned, analyzed and drawn", {
  df <- switchback(n = 240)
  df$city <- rep(c("Lyon", "Lille"), each = 120)
  df$hour <- df$hour[1:120]
  exposure <- carryover(2, hour, unit = city)
  expect_message(cut <- make_clusters(df, exposure, 4), "60 windows of 4 periods")
  expect_true(same_groups(cut, paste(cut, df$window)))
  fit <- quietly(bounded(df, exposure))
  expect_identical(unname(fit$exposed), by_hand(df$k, df$on, df$city))
  run <- function(analysis, ...) quietly(analysis(y ~ on, df, ..., design = windows))
  effects <- run(exposure_effects, exposure)
  expect_setequal(effects$means$neighborhood, c("none", "some", "all"))
  total <- quietly(compare_levels(effects, c(1, "all"), c(0, "none")))
  expect_equal(total$estimate, coef(effects)[["total"]])
  expect_identical(run(randomization_test, beyond = exposure, reps = 19)$null, "no_spillover")
  expect_equal(run(scan, exposure, method = "finite")$upper, fit$upper)
  expect_identical(run(contrast, exposure, limits = c(0, 50))$exposed, fit$exposed)
  expect_equal(nobs(run(simulate_coverage, exposure, scenarios = "no_effect", reps = 2)), 240)
  expect_equal(nobs(quietly(plan_experiment(y ~ 1, df, windows, exposure, -0.1, 0, reps = 2))), 240)
  page <- run(report, exposure, reps = 19, bound = FALSE)
  expect_equal(coef(page$effects), coef(effects))

  map <- follow_up(fit)
  expect_identical(map$unit_names, c("Lille", "Lyon"))
  expect_equal(map$x[1], as.numeric(as.Date("2024-10-25")))
  withr::local_pdf(NULL)
  before <- graphics::par("mar")
  expect_silent(plot(fit, "time"))
  expect_silent(plot(quietly(bounded(df[-(30:40), ], carryover(2, k))), "map", main = "Title"))
  expect_silent(plot(effects))
  expect_identical(graphics::par("mar"), before)
  expect_refused(plot(quietly(bounded(df, groups(window))), "time"), "no time to draw along")
})

test_that("the plot of effects has its classes in order", {
  df <- switchback(n = 240)
  df$on <- assign_treatment(df, bernoulli(0.5), rng = 1)$treat
  fit <- quietly(exposure_effects(y ~ on, df, carryover(2, hour), bernoulli(0.5)))
  fit$comparable_means <- fit$comparable_means[order(fit$comparable_means$neighborhood), ]
  file <- withr::local_tempfile()
  withr::with_pdf(file, plot(fit), compress = FALSE, useKerning = FALSE)
  lines <- readLines(file, warn = FALSE)
  drawn <- grep("[(](none|some|all)[)]", lines, useBytes = TRUE, value = TRUE)
  expect_identical(sub(".*[(](.*)[)].*", "\\1", drawn), c("none", "some", "all"))
})
