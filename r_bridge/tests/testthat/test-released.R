test_that("every kind of fit saved by version 0.1.0 opens whole, with the same numbers", {
  new <- released_fits(schools_with_zones())
  old <- readRDS(test_path("released-0.1.0.rds"))
  expect_named(new, names(old))
  for (name in names(old)) {
    columns <- names(Filter(is.numeric, old[[name]]$table))
    expect_equal(new[[name]]$table[columns], old[[name]]$table[columns], tolerance = 1e-10)
    expect_true(all(names(old[[name]]) %in% names(new[[name]])), label = name)
  }
  withr::local_pdf(NULL)
  for (name in names(old)) {
    expect_output(print(summary(old[[name]])), "Outcome")
    expect_equal(tidy(old[[name]], conf.level = 0.8), tidy(new[[name]], conf.level = 0.8))
    expect_equal(glance(old[[name]]), glance(new[[name]]))
    expect_silent(plot(old[[name]]))
  }
  expect_silent(plot(old$network, "map"))
  expect_silent(plot(old$report, "map"))
})

test_that("every kind of fit saved by version 0.2.0 opens whole, with the same numbers", {
  new <- later_fits(schools_with_zones())
  old <- readRDS(test_path("released-0.2.0.rds"))
  expect_named(new, names(old))
  withr::local_pdf(NULL)
  for (name in names(old)) {
    expect_true(all(names(old[[name]]) %in% names(new[[name]])), label = name)
    expect_output(print(summary(old[[name]])), "Design")
    # New rows and columns come after the old ones.
    saved <- tidy(old[[name]], conf.level = 0.8)
    now <- tidy(new[[name]], conf.level = 0.8)
    expect_equal(saved, now[seq_len(nrow(now) - (name == "stages")), seq_along(saved)])
    expect_equal(glance(old[[name]]), glance(new[[name]]))
    expect_silent(plot(old[[name]], main = "Title", xlab = "x"))
  }
  for (name in setdiff(names(old), "plan")) {
    expect_output(print(old[[name]]))
    saved <- confint(old[[name]])
    expect_equal(saved, confint(new[[name]])[seq_len(nrow(saved)), , drop = FALSE])
  }
  total <- suppressWarnings(compare_levels(old$effects, c(1, "high"), c(0, "low")))
  expect_equal(total$estimate, coef(old$effects)[["total"]])

  # A new report runs its focal test when that is first read, and then keeps it.
  expect_length(.subset2(new$report, "spillover_test"), 0)
  expect_equal(tidy(new$report$spillover_test), tidy(old$report$spillover_test))
  saved <- unserialize(serialize(new$report, NULL))
  expect_length(.subset2(saved, "spillover_test"), 1)
  found <- list(
    saved[["spillover_test"]], saved["spillover_test"][[1]], with(saved, spillover_test),
    lapply(saved, identity)$spillover_test
  )
  expect_equal(vapply(found, `[[`, 0, "pvalue"), rep(old$report$spillover_test$pvalue, 4))
  expect_identical(attr(found[[1]], "path"), attr(old$report$spillover_test, "path"))
})

test_that("every kind of fit saved by version 0.3.0 opens whole, with the same numbers", {
  new <- third_fits(schools_with_zones())
  old <- readRDS(test_path("released-0.3.0.rds"))
  expect_named(new, names(old))
  withr::local_pdf(NULL)
  for (name in names(old)) {
    expect_true(all(names(old[[name]]) %in% names(new[[name]])), label = name)
    expect_output(print(summary(old[[name]])), "Design")
    saved <- tidy(old[[name]], conf.level = 0.8)
    expect_equal(saved, tidy(new[[name]], conf.level = 0.8)[names(saved)])
    expect_equal(coef(old[[name]]), coef(new[[name]]))
    expect_silent(plot(old[[name]]))
  }
  expect_equal(old$report$spillover_test$pvalue, new$report$spillover_test$pvalue)
  expect_equal(confint(old$arms[["baseline", "B"]]), confint(new$arms[["baseline", "B"]]))
})
