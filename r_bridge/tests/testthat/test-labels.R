# Other labels for the same things, or another type for the same labels, change no number.

skip_without_python()

as_single <- function(x) {
  readBin(writeBin(x, raw(), size = 4), "double", length(x), size = 4)
}

# Hours around the night when London's clocks go back. The first two show the same time.
autumn <- function(k) {
  as.POSIXct("2024-10-27", tz = "Europe/London") + 3600 * k
}

# Each turns 1, 2, 3, ... into labels of some type.
labellers <- list(
  round = function(k) 1e5 * k,
  round_factor = function(k) factor(1e5 * k),
  thirds_factor = function(k) factor(k / 3),
  single = function(k) as_single(k / 10),
  commas = function(k) paste0("a", strrep(", a", k)),
  declared = function(k) factor(k, rev(sort(unique(k))), paste("level", sort(unique(k)))),
  date = function(k) as.Date("2024-02-27") + k,
  hour = autumn,
  instant = function(k) autumn(0) + k / 8,
  weeks = function(k) as.difftime(k, units = "weeks"),
  labelled = function(k) haven::labelled(k + 10, c(same = 11, same = 12, "1.0" = 13, "1" = 14)),
  short64 = function(k) bit64::as.integer64(1e5 * k),
  long64 = function(k) bit64::as.integer64("9007199254740992") + k
)

villages_in_blocks <- function() {
  village <- rep(1:48, each = 4)
  df <- data.frame(village, block = (village - 1) %/% 12 + 1, id = 1:192)
  df$kind <- sample(2, 192, TRUE)
  df$arm <- c(replicate(4, sample(rep(1:3, 4))))[village]
  df$took <- ifelse(stats::runif(192) < 0.7, df$arm, 1L)
  df$treat <- stats::rbinom(192, 1, 0.5)
  df$y <- stats::rnorm(192, 9 + df$took * df$kind + sin(village))
  df
}

test_that("relabelling arms, subgroups, blocks and clusters leaves every number alone", {
  withr::local_seed(5)
  df <- villages_in_blocks()
  analyzed <- function(data) {
    results <- quietly(exposure_effects(
      y ~ arm, data,
      design = complete("block", "village"), control = data$arm[match(1, df$arm)],
      arms = data$arm[match(3:2, df$arm)], by = "kind", received = "took"
    ))
    rows <- tidy(results)
    # The order of the subgroups is the labels' to set, and with it the sign of their difference.
    rows <- Filter(is.numeric, rows[!startsWith(names(rows), "conf")])
    lapply(rows, function(x) sort(abs(x)))
  }
  wanted <- analyzed(df)
  expect_false(anyNA(unlist(wanted)))
  orders <- replicate(4, sample(labellers), simplify = FALSE)
  for (turn in seq_along(labellers)) {
    data <- df
    chosen <- lapply(orders, `[[`, turn)
    for (k in 1:3) {
      name <- c("village", "block", "kind")[k]
      data[[name]] <- chosen[[k]](sample(max(df[[name]]))[df[[name]]])
    }
    arms <- chosen[[4]](sample(3))
    data[c("arm", "took")] <- list(arms[df$arm], arms[df$took])
    types <- toString(vapply(orders, function(x) names(x)[turn], ""))
    expect_equal(analyzed(data), wanted, label = types)
  }
})

test_that("relabelling ids leaves every number alone, in each form of graph and distances", {
  withr::local_seed(6)
  df <- villages_in_blocks()[1:60, ]
  ends <- cbind(1:60, c(2:60, 1))
  near <- as.matrix(stats::dist(stats::runif(60)))
  linked <- (near < 0.04) - diag(60)
  shuffled <- sample(60)
  analyzed <- function(ids, as_names = TRUE) {
    df$id <- ids
    named <- function(x) `dimnames<-`(x, rep(list(as.character(ids)), 2))[shuffled, shuffled]
    edges <- data.frame(from = ids[ends[, 1]], to = ids[ends[, 2]])
    exposures <- list(network(edges, 1, id = id))
    if (as_names) {
      exposures[2:3] <- list(
        network(named(linked), 1, id = id), knn(3, 2, distances = named(near), id = id)
      )
    }
    vapply(exposures, function(exposure) upper(y ~ treat, df, exposure), 0)
  }
  wanted <- analyzed(df$id)
  expect_equal(wanted[3], upper(y ~ treat, df, knn(3, 2, distances = unname(near))))
  for (name in setdiff(names(labellers), "labelled")) {
    found <- analyzed(labellers[[name]](sample(60)), !name %in% c("hour", "instant"))
    expect_equal(found, wanted[seq_along(found)], label = name)
  }
  expect_equal(analyzed(autumn(2 + 1:60)), wanted)
  expect_refused(analyzed(autumn(1:60)), "are not in the id column")
  df$id <- autumn(1:60)
  elsewhere <- `attr<-`(df$id, "tzone", "Asia/Tokyo")
  edges <- data.frame(from = elsewhere[ends[, 1]], to = df$id[ends[, 2]])
  expect_equal(upper(y ~ treat, df, network(edges, 1, id = id)), wanted[1])
})

test_that("an arm is named by its value, whatever holds it", {
  df <- punctuated_trial()
  wanted <- mean(df$y[df$k == 3]) - mean(df$y[df$k == 1])
  check <- function(arms, control, arm, ...) {
    df$given <- arms[df$k]
    fit <- exposure_effects(y ~ given, df, control = control, arms = arm, ...)
    expect_equal(coef(fit)[["direct"]], wanted)
  }
  amounts <- c(0, 5e4, 1e5)
  thirds <- complete(share = stats::setNames(rep(1 / 3, 3), amounts))
  check(factor(amounts), 0, 100000, design = thirds)
  check(amounts, "0", "1e+05", design = thirds)
  check(haven::labelled(amounts, c(none = 0)), "none", "1e+05", design = thirds)
  check(factor(1:3 / 3), 1 / 3, 1)
  check(as_single(1:3 / 10), 0.1, 0.3)
  check(haven::labelled(as_single(c(0.1, 1, 0.3)), c(full = 1)), 0.1, 0.3)
  check(as.Date("2024-01-01") + 0:2, "2024-01-01", as.Date("2024-01-03"))
  check(factor(as.Date("2024-01-01") + 0:2), as.Date("2024-01-01"), "2024-01-03")
  check(autumn(1:3), as.POSIXct("2024-10-27", tz = "UTC"), "2024-10-27 02:00:00")
  expect_refused(check(autumn(1:3), "2024-10-27 01:00:00", NULL), "'2024-10-27 01:00:00+0100'")
  df$dose <- as_single(df$k / 10)
  expect_named(exposure_effects(y ~ dose, df, control = 0.1), c("0.2", "0.3"))
  df$day <- as.POSIXct("2024-01-01", tz = "UTC") + 86400 * df$j
  expect_identical(
    names(exposure_effects(y ~ I(k > 1), df, by = day))[1:2], c("2024-01-02", "2024-01-03")
  )
})

test_that("the hour that the clock shows twice is two blocks, or else a warning", {
  withr::local_seed(7)
  df <- data.frame(k = rep(1:4, each = 40), city = 1:2)
  df$hour <- autumn(df$k)
  df$on <- as.numeric(stats::runif(160) < c(0.2, 0.8)[2 - df$k %% 2])
  df$y <- stats::rnorm(160, df$on + 3 * df$k)
  fit <- function(blocks, formula = y ~ on) {
    exposure_effects(formula, df, design = complete({{ blocks }}))
  }
  gaps <- tapply(df$y, df[c("k", "on")], mean) %*% c(-1, 1)
  for (found in list(fit(hour), fit("hour"), fit(df$hour), fit(as.POSIXlt(hour)))) {
    expect_equal(coef(found)[["direct"]], mean(gaps))
  }
  expect_equal(confint(quietly(fit(c(city, hour)))), confint(quietly(fit(c(city, k)))))
  expect_identical(augment(fit(hour))$hour, df$hour)
  merges <- "different times in 'hour'"
  expect_match(capture_warnings(fit(paste(city, hour))), merges, all = FALSE)
  expect_match(capture_warnings(fit(k, y ~ on + factor(hour))), merges, all = FALSE)
  df$hour <- autumn(df$k + 2)
  expect_silent(fit(factor(hour)))
})

test_that("times that Python cannot hold, or that are missing, do no harm", {
  df <- punctuated_trial()
  wanted <- confint(exposure_effects(y ~ I(k > 1), df, design = complete(j)))
  df$never <- .POSIXct(c(NA, Inf, 0), "UTC")
  df$unknown <- as.Date(NA)
  for (far in list(.POSIXct(1.7e12 + df$j, "UTC"), .Date(4e6 + df$j))) {
    expect_equal(confint(exposure_effects(y ~ I(k > 1), df, design = complete(far))), wanted)
  }
  expect_refused(exposure_effects(y ~ I(k > 1), df, design = complete(never)), "is missing in")
})

test_that("an ordered factor of numbers keeps its declared order as a time", {
  withr::local_seed(8)
  df <- data.frame(k = 1:12, shop = rep(1:20, each = 12), on = stats::rbinom(240, 1, 0.5))
  df$y <- stats::rpois(240, 9)
  df$month <- ordered(df$k, labels = c(7:12, 1:6))
  exposed <- function(time) quietly(bound(y ~ on, df, carryover(1, {{ time }}, shop)))$exposed
  expect_identical(exposed(month), exposed(k))
})

test_that("an integer64 covariate is its numbers, and says so where it cannot be", {
  df <- punctuated_trial()
  df$count <- round(100 * df$z)
  fit <- function(formula) coef(exposure_effects(formula, df))
  wanted <- fit(y ~ I(k > 1) + count)
  expect_equal(fit(y ~ I(k > 1) + bit64::as.integer64(count)), wanted)
  df$long <- labellers$long64(df$j)
  expect_warning(found <- fit(y ~ I(k > 1) + long), "taken as categories")
  expect_equal(expect_silent(fit(y ~ I(k > 1) + factor(long))), found)
})
