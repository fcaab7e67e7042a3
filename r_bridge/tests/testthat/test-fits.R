test_that("a bound has the usual methods", {
  df <- schools_with_zones()
  fit <- quietly(bound(infections ~ treat, df, knn(6, 3)))
  strict <- quietly(bound(infections ~ treat, df, knn(6, 3), alpha = 0.01))
  expect_output(print(fit), "Had everyone been treated")
  expect_output(print(summary(fit)), "Observed mean")
  expect_equal(coef(fit), c(all_treated = mean(df$infections[fit$exposed])))
  expect_equal(nobs(fit), 200)
  expect_equal(c(confint(fit)), c(0, fit$upper))
  expect_equal(confint(fit, level = 0.99), confint(strict))
  expect_equal(tidy(fit, conf.level = 0.99), tidy(strict))
  expect_named(tidy(fit), c("term", "estimate", "std.error", "conf.low", "conf.high", "exposure"))
  expect_identical(glance(fit)$condition_met, TRUE)
  expect_null(bound(infections ~ treat, df, method = "guarded")$condition_met)
})

test_that("parts and scans can be asked for another level", {
  df <- schools_with_zones()
  effect <- quietly(bound(infections ~ treat, df, target = "effect", cap = 99))
  control <- quietly(bound(infections ~ treat, df, target = "control", cap = 99))
  expect_equal(confint(effect$parts$control, level = 0.95), confint(control))
  exposures <- list(near = knn(3, 2), far = knn(6, 3))
  fit <- quietly(scan(infections ~ treat, df, exposures))
  expect_equal(confint(fit, level = 0.95), confint(fit))
  loose <- quietly(scan(infections ~ treat, df, exposures, alpha = 0.2))
  expect_equal(tidy(fit, conf.level = 0.8), tidy(loose))
  expect_equal(confint(fit, level = 0.8), confint(loose))
  expect_warning(confint(fit$best, level = 0.95), "not corrected")
})

test_that("every fit survives saveRDS, and then needs no Python", {
  df <- schools_with_zones()
  fits <- quietly(list(
    bound(infections ~ treat, df, knn(6, 3), target = "effect", cap = enrolled),
    contrast(infections > 9 ~ treat, df, alternative = "greater"),
    scan(infections ~ treat, df, knn_grid(3, 1:2)),
    simulate_coverage(infections ~ treat, df, knn(3, 2), reps = 5),
    report(infections ~ treat, df, cap = 99, reps = 19)
  ))
  file <- withr::local_tempfile()
  saveRDS(fits, file)
  withr::local_pdf(NULL)
  expect_silent(plot(readRDS(file)[[1]], "map"))
  withr::local_options(causalbound.python = "no such python")
  for (k in seq_along(fits)) {
    fit <- readRDS(file)[[k]]
    expect_identical(summary(fit), summary(fits[[k]]))
    expect_identical(tidy(fit), tidy(fits[[k]]))
    expect_equal(glance(fit)$nobs, nobs(fit))
    expect_silent(plot(fit))
  }
})

test_that("a fit saved by version 0.1.0 still opens", {
  df <- schools_with_zones()
  fit <- readRDS(test_path("fit-0.1.0.rds"))
  expect_output(print(summary(fit)), "Had everyone been treated")
  expect_equal(tidy(fit)$conf.high, fit$upper)
  expect_equal(confint(fit, level = 0.95 + 1e-10), confint(fit))
})

test_that("a report quotes the R call, and not the data", {
  df <- schools_with_zones()
  withr::local_dir(withr::local_tempdir(pattern = "a folder "))
  arguments <- list(infections ~ treat, df, reps = 19, bound = FALSE, path = "my report.html")
  quietly(do.call(report, arguments))
  page <- readLines("my report.html")
  expect_true(all(c("  formula = infections ~ treat,", "  data = ...,") %in% page))
})

test_that("base R's scan still works", {
  file <- withr::local_tempfile(lines = "a b")
  expect_identical(scan(text = "1 2", quiet = TRUE), c(1, 2))
  expect_identical(scan(file, "", quiet = TRUE), c("a", "b"))
  expect_identical(scan(file, "", 1, quiet = TRUE), "a")
  expect_identical(scan(file = file, what = "", n = 1, quiet = TRUE), "a")
})

test_that("a fit can be updated, and gives its formula and its rows", {
  df <- schools_with_zones()
  fit <- bound(infections ~ treat, df, knn(6, 3), method = "guarded", subset = lat > 0.1)
  expect_equal(formula(fit), infections ~ treat, ignore_attr = TRUE)
  expect_equal(
    update(fit, . ~ . + baseline, subset = NULL)$upper,
    upper(infections ~ treat + baseline, df, knn(6, 3), method = "guarded")
  )
  expect_equal(augment(fit)$.exposed, unname(fit$exposed))
  expect_equal(augment(fit, df)[names(df)], df)
  expect_error(augment(fit, df[200:1, ]), "same order")
  effects <- quietly(exposure_effects(infections ~ treat, df, knn(6, 3)))
  expect_equal(augment(effects)$.neighborhood == "high" & df$treat == 1, unname(fit$exposed))
  expect_equal(unname(confint(effects)[, 2]), effects$table$upper)
  old <- readRDS(test_path("released-0.1.0.rds"))$plain
  expect_equal(formula(old), infections ~ treat, ignore_attr = TRUE)
  expect_equal(augment(old)$.exposed, unname(fit$exposed))
})

test_that("plots take a title and limits", {
  fit <- quietly(bound(infections ~ treat, schools_with_zones(), knn(6, 3)))
  file <- withr::local_tempfile()
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, {
    plot(fit, main = "My own title", ylim = c(0, 500), yaxs = "i")
    expect_equal(graphics::par("usr")[3:4], c(0, 500))
  })
  expect_match(readLines(file, warn = FALSE), "My own title", all = FALSE, useBytes = TRUE)
})

test_that("a bound with no cap has an open end, and carries its checks", {
  schools_with_zones()
  schools <- transform(worms(), change = 10 - infections)
  fit <- bound(change ~ treat, schools, knn(6, 3), design = bernoulli(0.5), direction = "increase")
  expect_equal(c(fit$lower, fit$upper), c(10 - 10.68, Inf), tolerance = 0.01)
  expect_equal(confint(fit, level = 0.9)[, "upper"], Inf)
  expect_named(fit$monotonicity, c("check", "estimate", "pvalue"))
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
  expect_silent(plot(fit, "map"))
  expect_warning(
    bound(infections ~ treat, simulated_schools(), direction = "increase"),
    'direction="decrease"',
    class = "causalbound_warning"
  )
  expect_equal(dim(eelworms()), c(48, 7))
})
