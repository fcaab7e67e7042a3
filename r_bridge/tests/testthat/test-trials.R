# Several arms, outcomes and subgroups; weights, take-up and lost outcomes.

skip_without_python()

thirds <- c(Placebo = 1 / 3, Low = 1 / 3, High = 1 / 3)

trial_data <- function(n = 240) {
  withr::local_seed(1)
  df <- data.frame(
    arm = factor(sample(rep(names(thirds), n / 3)), names(thirds)), w = stats::runif(n, 1, 3),
    sex = factor(sample(c("m", "f"), n, TRUE), c("m", "f")), lon = stats::runif(n),
    lat = stats::runif(n), y2 = stats::rbinom(n, 1, 0.4)
  )
  df$treat <- as.numeric(df$arm != "Placebo")
  df$took <- df$treat * stats::rbinom(n, 1, 0.7)
  df$y1 <- stats::rpois(n, 6 - 2 * df$took)
  df
}

of_arms <- function(formula, data, ..., control = "Placebo") {
  exposure_effects(formula, data, ..., control = control)
}

test_that("arms, outcomes, weights and compliers agree with estimatr and p.adjust", {
  skip_if_not_installed("estimatr")
  df <- trial_data()
  found <- tidy(of_arms(cbind(y1, y2) ~ arm, df, design = complete(share = thirds)))
  expect_identical(found$arm, rep(c("Low", "High"), 2))
  for (k in 1:4) {
    wanted <- estimatr::difference_in_means(
      stats::reformulate("arm", found$outcome[k]), df,
      condition1 = "Placebo", condition2 = found$arm[k]
    )
    expect_equal(found$estimate[k], unname(wanted$coefficients))
    expect_equal(found$std.error[k], unname(wanted$std.error))
  }
  expect_equal(found$adj.p.value, stats::p.adjust(found$p.value, "holm"))

  weighted <- tidy(exposure_effects(y1 ~ treat, df, design = complete(), weights = w))
  wanted <- estimatr::lm_robust(y1 ~ treat, df, weights = w)
  expect_equal(weighted$estimate, wanted$coefficients[["treat"]])
  expect_equal(weighted$std.error, wanted$std.error[["treat"]], tolerance = 0.01)

  complier <- tidy(exposure_effects(y1 ~ treat, df, design = complete(), received = took))[2, ]
  wanted <- estimatr::iv_robust(y1 ~ took | treat, df)
  expect_equal(complier$estimate, wanted$coefficients[["took"]])
  expect_equal(complier$std.error, wanted$std.error[["took"]], tolerance = 0.01)
})

test_that("a labelled treatment takes a label or a code, and never guesses between them", {
  df <- trial_data()
  wanted <- coef(of_arms(y1 ~ arm, df))
  df$coded <- haven::labelled(as.numeric(df$arm), c(Placebo = 1, Low = 2, High = 3))
  expect_equal(coef(of_arms(y1 ~ coded, df)), wanted)
  by_code <- complete(share = stats::setNames(thirds, 1:3))
  fit <- of_arms(y1 ~ coded, df, design = by_code, control = 1, arms = 3)
  expect_equal(coef(fit)[["direct"]], wanted[["High: direct"]])
  expect_identical(nrow(augment(fit, df)), nrow(df))
  expect_refused(of_arms(y1 ~ coded, df, control = 0), "'Placebo' (code 1)")
  df$dose <- haven::labelled(as.numeric(df$arm), c("0" = 1, "1" = 2, "2" = 3))
  expect_equal(unname(coef(of_arms(y1 ~ dose, df, control = 0))), unname(wanted))
  expect_refused(of_arms(y1 ~ dose, df, control = 1), "label of one arm and the code of another")
  df$twice <- haven::labelled(as.numeric(df$arm), c(Placebo = 1, Drug = 2, Drug = 3))
  expect_named(of_arms(y1 ~ twice, df), c("Drug (2)", "Drug (3)"))

  numbered <- of_arms(y1 ~ as.numeric(arm), df, control = 1)
  expect_equal(coef(numbered[["2"]])[["direct"]], wanted[["Low: direct"]])
  expect_warning(numbered[[2]], "is a place, and gave '3'")
  expect_silent(Map(coef, numbered))
  expect_refused(exposure_effects(y1 ~ arm, df), "with control = \"")
})

test_that("values by arm and values by row are not mistaken for each other", {
  df <- trial_data()
  odds <- c(Placebo = 0.5, Low = 0.2, High = 0.3)
  drawn <- assign_treatment(df, complete(share = odds), rng = 1)$treat
  expect_equal(c(table(drawn))[names(odds)], odds * nrow(df))
  df[c("p0", "p1", "p2")] <- as.list(odds)
  designs <- list(
    bernoulli(as.list(odds)), bernoulli(c(Placebo = p0, Low = p1, High = p2)),
    bernoulli(list(Placebo = "p0", Low = ~p1, High = p2))
  )
  for (design in designs) {
    expect_identical(assign_treatment(df, design, 1), assign_treatment(df, bernoulli(odds), 1))
  }
  by_sex <- c(m = 0.6, f = 0.7)[df$sex]
  draw <- function(p) assign_treatment(df, bernoulli(p), 1)
  expect_identical(draw(by_sex), draw(unname(by_sex)))
  expect_identical(draw(stats::setNames(by_sex, row.names(df))), draw(unname(by_sex)))
  expect_identical(draw(c(treat = 0.5)), draw(0.5))
  expect_refused(draw(by_sex[-1]), "239 values")
  doubts <- capture_warnings(assign_treatment(df[1:3, ], bernoulli(odds), 1))
  expect_match(doubts[1], "could be arms")
  expect_refused(draw(c(A = 0.5, 0.5)), "a name of its own")
  one <- bernoulli(c("0" = 0.3))
  expect_refused(of_arms(y1 ~ treat, df, design = one, control = 0), "two or more different arms")
  expect_refused(of_arms(y1 ~ arm, df, design = bernoulli(0.5)), "share = c(Control = ..., A =")

  plan <- function(direct, ...) {
    quietly(plan_experiment(w ~ 1, df, bernoulli(odds), NULL, direct, 0, ..., reps = 2, rng = 1))
  }
  plans <- plan(c(High = -0.4, Low = -0.1), control = "Placebo", weights = w)
  expect_equal(plans[["High"]]$true_effect, 4 * plans[["Low"]]$true_effect)
  expect_refused(plan(c(Low = -0.1), control = "Placebo"), "no entry for the arm 'High'")
})

test_that("a sum on the left stays a sum, and says so where it could be two outcomes", {
  df <- trial_data()
  wanted <- stats::coef(stats::lm(y1 + y2 ~ treat, df))[["treat"]]
  expect_warning(fit <- exposure_effects(y1 + y2 ~ treat, df), "write cbind(y1, y2)", fixed = TRUE)
  expect_equal(coef(fit)[["direct"]], wanted)
  expect_warning(randomization_test(y1 + y2 ~ treat, df, reps = 99), "one sum")
  expect_silent(exposure_effects(I(y1 + y2) ~ treat, df))
  expect_silent(exposure_effects(y1 + 1 ~ treat, df))
  expect_equal(expect_silent(contrast(y1 + y2 ~ treat, df, limits = c(0, 30)))$estimate, wanted)
  expect_refused(bound(cbind(y1, y2) ~ treat, df), "takes one outcome")
  expect_refused(exposure_effects(cbind(y1, y2) ~ treat + log1p(y2), df), "from the outcome")
  df$said <- factor(df$y2, 1:0, c("yes", "no"))
  found <- coef(exposure_effects(cbind(y2, said, half = y2 / 2) ~ treat, df))
  expect_equal(found, c("y2: direct" = 1, "said: direct" = 1, "half: direct" = 0.5) * found[[1]])
})

test_that("by, weights and received are named like other columns, and doubted as they should be", {
  df <- trial_data()
  fit <- function(...) exposure_effects(y1 ~ treat, df, ...)
  means <- tapply(df$y1, df[c("sex", "treat")], mean)
  gaps <- unname(means[, 2] - means[, 1])
  wanted <- c("m: direct" = gaps[1], "f: direct" = gaps[2], "f - m: direct" = diff(gaps))
  df$coded <- haven::labelled(as.numeric(df$sex), c(m = 1, f = 2))
  passed <- function(column) fit(by = {{ column }})
  for (found in list(fit(by = "sex"), fit(by = ~sex), fit(by = df$sex), passed(coded))) {
    expect_equal(coef(found), wanted)
  }
  expect_identical(names(fit(by = c(sex, y2)))[1:4], c("m, 0", "m, 1", "f, 0", "f, 1"))
  expect_identical(tidy(fit(by = y2))$group, c("0", "1", "1 - 0"))
  expect_named(fit(by = w > 2), c("FALSE", "TRUE", "TRUE - FALSE"))
  expect_equal(coef(fit(weights = "w")), coef(fit(weights = 2 * df$w)))

  wanted <- coef(fit(received = took))
  df$answer <- haven::labelled(1 - df$took, c(Yes = 0, No = 1))
  expect_equal(coef(fit(received = answer)), wanted)
  expect_equal(expect_silent(coef(fit(received = treat * took))), wanted)
  expect_silent(fit(received = treat))
  expect_warning(fit(weights = 1 + y1), "weights is computed from 'y1'")
  expect_match(capture_warnings(fit(by = factor(y1 > 4))), "from 'y1', the outcome", all = FALSE)
  expect_match(capture_warnings(fit(by = treat)), "also the treatment", all = FALSE)
  expect_warning(of_arms(cbind(y1, y2) ~ arm, df, weights = 1 + y2), "from 'y2', the outcome")
})

test_that("lost outcomes and compliers have their own intervals, at any level", {
  df <- trial_data()
  df$y1[1:12] <- df$y2[5:20] <- NA
  worst <- function(...) exposure_effects(cbind(y1, y2) ~ treat, df, missing = "worst", ...)
  found <- worst(limits = list(y1 = c(0, 20)))
  filled <- function(treated, control) {
    y <- ifelse(is.na(df$y1), ifelse(df$treat == 1, treated, control), df$y1)
    mean(y[df$treat == 1]) - mean(y[df$treat == 0])
  }
  row <- tidy(found)[1, ]
  expect_equal(c(row$estimate.low, row$estimate.high), c(filled(0, 20), filled(20, 0)))
  expect_identical(row$estimate, NA_real_)
  looser <- as.data.frame(worst(limits = list(y1 = c(0, 20)), alpha = 0.2))
  expect_equal(unname(confint(found, level = 0.8)), cbind(looser$lower, looser$upper))
  expect_true(row$estimate.low %in% as_parameters(found)$Coefficient)
  expect_refused(worst(limits = c(y1 = 1, y2 = 20)), "not a list")
  expect_refused(worst(), "limits = c(lo, hi)")
  trimmed <- quietly(exposure_effects(y1 ~ treat, df, missing = "trim"))
  expect_lt(confint(trimmed)[1], as.data.frame(trimmed)$estimate_low)

  weak <- quietly(exposure_effects(w ~ treat, df, received = sex == "m"))
  expect_identical(confint(weak)["complier", ], c(lower = -Inf, upper = Inf))
  expect_identical(confint(weak, level = 0.99)["complier", ], c(lower = -Inf, upper = Inf))
  withr::local_pdf(NULL)
  for (fit in list(found, trimmed, weak)) {
    expect_silent(plot(fit))
  }
})

test_that("a set is a list of ordinary fits, and survives saveRDS", {
  df <- trial_data()
  file <- withr::local_tempfile()
  saveRDS(quietly(exposure_effects(cbind(y1, y2) ~ arm, df, knn(4, 2), control = "Placebo")), file)
  results <- readRDS(file)
  expect_named(results, c("y1, Low", "y1, High", "y2, Low", "y2, High"))
  one <- results[["y2", "High"]]
  alone <- quietly(update(results, y2 ~ ., arms = "High"))
  expect_equal(confint(one, level = 0.8), confint(alone, level = 0.8))
  total <- quietly(compare_levels(one, c(1, "high"), c(0, "low")))
  expect_equal(total$estimate, coef(alone)[["total"]])
  expect_equal(formula(one), y2 ~ arm, ignore_attr = TRUE)
  part <- results[["High"]]
  expect_identical(part[["y2"]], one)
  expect_equal(tidy(part), subset(tidy(results), arm == "High"), ignore_attr = TRUE)
  expect_output(print(summary(part)), "'High' against 'Placebo'")
  expect_refused(results[["Hihg"]], "is not among the results")
  expect_output(print(results), "pvalue_adjusted")
  expect_identical(rownames(confint(results)), names(coef(results)))
  expect_identical(glance(results)$control, "Placebo")
  expect_match(paper_table(results, "latex"), "\\begin{tabular}", fixed = TRUE)
  expect_match(paper_table(results, "html"), "<table")
  expect_equal(as_parameters(results)$adj.p.value, as.data.frame(results)$pvalue_adjusted)
  withr::local_pdf(NULL)
  before <- graphics::par("mfrow", "mar", "cex")
  expect_silent(plot(results, main = "Title"))
  expect_identical(graphics::par("mfrow", "mar", "cex"), before)
  # Debian has no modelsummary. .ci/newest-r installs it.
  if (nzchar(system.file(package = "modelsummary"))) {
    shown <- modelsummary::modelsummary(results, "data.frame", statistic = "adj.p.value")[["(1)"]]
    wanted <- tidy(results)
    expect_true(all(sprintf("%.3f", wanted$estimate) %in% shown))
    expect_true(sprintf("(%.3f)", max(wanted$adj.p.value)) %in% shown)
    expect_named(modelsummary::modelsummary(as.list(part), "data.frame")[-(1:3)], c("y1", "y2"))
  }
})

test_that("every other analysis takes arms, and a set of reports is one page", {
  df <- trial_data()
  withr::local_pdf(NULL)
  run <- function(analysis, ...) quietly(analysis(..., data = df, control = "Placebo"))
  bounds <- run(bound, y1 ~ arm, exposure = knn(3, 2), weights = w)
  looser <- run(bound, y1 ~ arm, exposure = knn(3, 2), weights = "w", arms = "High", alpha = 0.2)
  expect_equal(confint(bounds[["High"]], level = 0.8), confint(looser))
  expect_equal(tidy(bounds, conf.level = 0.8)$conf.high[2], looser$upper)
  expect_silent(plot(bounds[["High"]], "map"))
  tests <- run(randomization_test, cbind(y1, y2) ~ arm, weights = ~w, reps = 99)
  expect_true(all(tidy(tests)$adj.p.value >= tidy(tests)$p.value))
  scans <- run(scan, y1 ~ arm, exposures = knn(3, 2), weights = w)
  expect_equal(confint(scans), confint(bounds))
  for (results in list(bounds, tests, scans, run(contrast, y2 ~ arm))) {
    expect_silent(plot(results))
  }
  worlds <- run(
    simulate_coverage, y1 ~ arm,
    exposures = knn(3, 2), design = complete(), weights = w, scenarios = "no_effect", reps = 2
  )
  expect_identical(tidy(worlds)$arm, c("Low", "High"))
  expect_refused(paper_table(worlds), "results[[\"Low\"]]")

  page <- withr::local_tempfile(fileext = ".html")
  reports <- run(report, y1 ~ arm, by = sex, received = took, bound = FALSE, reps = 19, path = page)
  expect_identical(readLines(page, warn = FALSE), strsplit(reports$html, "\n")[[1]])
  # A part of a set asks Python for its summary, which must not wait for the page's pictures.
  words <- follow_up(reports, describe = TRUE, without_page = TRUE)
  expect_identical(words$text, reports$text)
  expect_null(words[["html"]])
  effects <- quietly(of_arms(y1 ~ arm, df, by = sex, received = took))
  subgroups <- reports[["High"]]$subgroups
  expect_equal(confint(subgroups, level = 0.8), confint(effects[["High"]], level = 0.8))
  expect_identical(tidy(reports)$term, rep(c("direct", "complier"), 2))
})

test_that("received takes the arm that each unit took, or a column for each arm", {
  df <- trial_data()
  df$got <- replace(df$arm, df$took == 0, "Placebo")
  df$got[df$arm == "Placebo"][1:12] <- c("Low", "High", "High")
  df[c("low", "high")] <- list(df$got == "Low", df$got == "High")
  df$coded <- haven::labelled(as.numeric(df$arm), c(Placebo = 1, Low = 2, High = 3))
  df$own_codes <- haven::labelled(3 - as.numeric(df$got), c(High = 0, Low = 1, Nothing = 2))
  df$code <- as.numeric(df$got)
  df$said <- haven::labelled(1 - df$low, c(Yes = 0, No = 1))
  gap <- function(x, arm) mean(x[df$arm == arm]) - mean(x[df$arm == "Placebo"])
  wanted <- c(gap(df$y1, "Low") / gap(df$low, "Low"), gap(df$y1, "High") / gap(df$high, "High"))
  passed <- function(first) of_arms(y1 ~ arm, df, received = list(Low = {{ first }}, High = high))
  fits <- expect_silent(list(
    of_arms(y1 ~ arm, df, received = got),
    of_arms(y1 ~ arm, df, received = own_codes),
    of_arms(y1 ~ coded, df, received = code),
    of_arms(y1 ~ arm, df, received = c(Low = said, High = treat * high + (1 - treat) * high)),
    of_arms(y1 ~ coded, df, received = c("3" = "high", "2" = "said")),
    of_arms(y1 ~ arm, df, received = data.frame(Low = said, High = factor(high))),
    passed(said)
  ))
  for (fit in fits) {
    expect_equal(unname(coef(fit)[c("Low: complier", "High: complier")]), wanted)
  }
  expect_refused(of_arms(y1 ~ arm, df, received = list(Low = said)), "has no entry for the arm")
  expect_refused(of_arms(y1 ~ arm, df, received = list(Low = low, high)), "a name of its own")
  expect_warning(of_arms(y1 ~ arm, df, received = low | high), "list(A = took_a", fixed = TRUE)
})

test_that("a labelled yes or no is read by its labels, however its column is named", {
  df <- trial_data()
  yes <- df$y2 == 1
  df$inn <- haven::labelled(1 - df$y2, c(Yes = 0, No = 1))
  df$one_two <- haven::labelled(2 - df$y2, c(Yes = 1, No = 2))
  df$digits <- haven::labelled(as.character(1 - df$y2), c(Yes = "0", No = "1"))
  df$unclear <- haven::labelled(1 - df$y2, c("Included in it" = 0, "Not in it" = 1))
  name <- "inn"
  rows <- function(kept) !is.na(quietly(bound(y1 ~ treat, df, subset = {{ kept }}))$outcome)
  found <- list(
    rows(inn), rows("inn"), rows(~inn), rows(df$inn), rows(.data$inn), rows(name), rows(!!name),
    rows(one_two), rows(digits), !is.na(quietly(bound(y1 ~ treat, df, subset = !!inn))$outcome)
  )
  expect_identical(unique(found), list(yes))
  expect_refused(rows(unclear), "subset = x == 0")
  test <- quietly(randomization_test(y1 ~ treat, df, knn(3), focal = inn, reps = 19))
  expect_identical(unname(test$focal), yes)
  complier <- function(took) coef(quietly(exposure_effects(y1 ~ treat, df, received = {{ took }})))
  expect_equal(complier("inn"), complier(y2))
})

test_that("one fit has a table for a paper, and effects can be pair-free", {
  df <- trial_data()
  fit <- quietly(exposure_effects(y1 ~ treat, df, knn(3, 2), probabilities = "pair-free"))
  expect_match(fit$notes, "pair-free", all = FALSE)
  expect_match(paper_table(fit, "latex"), "\\begin{tabular}", fixed = TRUE)
  member <- of_arms(y1 ~ arm, df)[["High"]]
  expect_match(paper_table(member), sprintf("%.2f", coef(member)), fixed = TRUE)
})
