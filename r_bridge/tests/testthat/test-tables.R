tabled_fits <- function(df) {
  y <- infections ~ treat
  suppressWarnings(list(
    bound = bound(y, df, knn(6, 3), method = "guarded"),
    lower = bound(-infections ~ treat, df, knn(6, 3), direction = "increase", alpha = 0.1),
    scan = scan(y, df, knn_grid(c(3, 6), 2)),
    contrast = contrast(infections > 9 ~ treat, df),
    effects = exposure_effects(y, df, knn(6, 4)),
    test = randomization_test(y, df, reps = 99),
    spillover = randomization_test(y, df, knn(6), reps = 99),
    report = report(y, df, knn(6, 3), reps = 99),
    unbounded = report(y, df, reps = 99, bound = FALSE)
  ))
}

test_that("a table has a row for the bound, and no standard error to mislead", {
  fits <- tabled_fits(schools_with_zones())
  rows <- lapply(fits, as_parameters, ci = 0.95)
  cell <- function(name, term) rows[[name]]$Coefficient[rows[[name]]$Parameter == term]
  expect_equal(cell("bound", "all_treated, 95% upper bound"), fits$bound$upper)
  expect_equal(cell("lower", "all_treated, 90% lower bound"), fits$lower$lower)
  expect_equal(cell("scan", "all_treated, 95% upper bound"), fits$scan$upper)
  expect_equal(rows$contrast$Coefficient, numbers(fits$contrast))
  expect_true(all(is.na(c(rows$bound$SE, rows$lower$SE, rows$scan$SE, rows$contrast$SE))))
  expect_equal(rows$effects$SE, tidy(fits$effects)$std.error)
  expect_equal(cell("test", "p-value of no effect"), fits$test$pvalue)
  expect_equal(cell("report", "effect, 95% upper bound (everyone)"), fits$report$everyone$upper)
  expect_equal(glance(fits$unbounded), data.frame(nobs = 200))
  for (name in c("bound", "scan", "contrast", "test", "unbounded")) {
    expect_match(paper_table(fits[[name]], "html"), "<table", label = name)
  }
  fits$report$bound_applies <- FALSE
  expect_false(any(grepl("bound", as_parameters(fits$report)$Parameter)))
  saved <- lapply(test_path(c("released-0.1.0.rds", "released-0.2.0.rds")), readRDS)
  saved <- lapply(Filter(Negate(is_rehearsal), do.call(c, saved)), as_parameters)
  for (table in c(rows, saved)) {
    expect_identical(anyDuplicated(table$Parameter), 0L)
  }
  expect_null(bound_as_footer(fits$bound))
  withr::local_options(modelsummary_get = "broom")
  expect_equal(bound_as_footer(fits$bound)[["95% upper bound"]], signif(fits$bound$upper, 4))
  expect_identical(without_std_error(fits$bound)$std.error, NA_real_)
})

# Debian has no modelsummary. .ci/newest-r installs it.
if (nzchar(system.file(package = "modelsummary"))) {
  test_that("modelsummary shows the bound, and takes every fit that has a result", {
    fits <- tabled_fits(schools_with_zones())
    cells <- function(fit) modelsummary::modelsummary(fit, output = "data.frame")[["(1)"]]
    shown <- lapply(fits, function(fit) expect_no_warning(cells(fit)))
    wanted <- c(
      bound = fits$bound$upper, lower = fits$lower$lower, scan = fits$scan$upper,
      contrast = fits$contrast$lower, effects = coef(fits$effects)[[1]], test = fits$test$pvalue,
      spillover = fits$spillover$pvalue, report = fits$report$exposed$upper
    )
    for (name in names(wanted)) {
      expect_true(sprintf("%.3f", wanted[[name]]) %in% shown[[name]], label = name)
    }
    expect_false(any(startsWith(c(shown$bound, shown$scan), "(")))
    expect_named(modelsummary::modelsummary(fits, "data.frame")[-(1:3)], names(fits))
    withr::local_options(modelsummary_get = "broom")
    expect_true(signif(fits$bound$upper, 4) %in% cells(fits$bound))
    expect_false(any(startsWith(cells(fits$bound), "(")))
  })
}

test_that("tidy() takes a level for either test", {
  df <- schools_with_zones()
  test <- randomization_test(infections ~ treat, df, reps = 99)
  expect_identical(tidy(test, conf.int = TRUE, conf.level = 0.9), tidy(test))
  test <- quietly(randomization_test(infections ~ treat, df, knn(6), reps = 99))
  ends <- tidy(test, conf.level = 0.8)[c("conf.low", "conf.high")]
  expect_equal(unlist(ends, use.names = FALSE), c(confint(test, level = 0.8)))
})

test_that("a decimal comma changes no number, and stops no method", {
  df <- transform(schools_with_zones(), id = school + 0.5, level = zone / 2)
  edges <- data.frame(from = df$id[-1], to = df$id[-200])
  fits <- function() {
    quietly(list(
      exposure_effects(infections ~ treat, df, rings(c(2.5, 5.5)), bernoulli(0.5)),
      bound(infections ~ treat + factor(level), df, network(edges, 2, id = id), alpha = 0.025),
      contrast(infections > 9.5 ~ treat, df, design = complete(level)),
      scan(infections ~ treat, df, list(radius(2.5, 2), radius(3.5, 2))),
      randomization_test(infections ~ treat, df, reps = 99)
    ))
  }
  right <- fits()
  compared <- quietly(compare_levels(right[[1]], c(0, 2.5), c(0, Inf)))
  withr::local_options(OutDec = ",")
  withr::local_pdf(NULL)
  found <- fits()
  for (k in seq_along(found)) {
    expect_identical(tidy(found[[k]], conf.level = 0.9), tidy(right[[k]], conf.level = 0.9))
    expect_identical(capture.output(summary(found[[k]])), capture.output(summary(right[[k]])))
    expect_silent(plot(found[[k]]))
  }
  expect_identical(quietly(compare_levels(found[[1]], c(0, 2.5), c(0, Inf))), compared)
  expect_identical(quietly(compare_levels(found[[1]], c("0", 2.5), c(0, Inf))), compared)
  expect_identical(getOption("OutDec"), ",")
})
