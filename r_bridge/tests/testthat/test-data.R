test_that("an NA in each type of column is an error that names it", {
  df <- schools_with_zones()
  types <- list(
    as.integer, as.double, as.logical, as.character, as.factor,
    function(x) haven::labelled(x, c(control = 0, treated = 1))
  )
  for (as_type in types) {
    for (name in c("treat", "sick", "before", "block")) {
      df[c("sick", "before", "block")] <- list(df$school %% 2, df$zone %% 2, df$school %/% 150)
      data <- df
      data[[name]] <- as_type(replace(data[[name]], 7, NA))
      expect_error(
        bound(sick ~ treat + before, data, design = complete(blocks = block)),
        paste0("'", name, "1?' is missing in row 7"),
        class = "causalbound_error"
      )
    }
  }
  df$lat[3] <- NA
  expect_error(bound(infections ~ treat, df, knn(3)), "'lat' is missing in row 3")
  expect_error(bound(infections ~ treat, df, subset = lat > 0), "is missing in row 3")
})

test_that("frames and columns of every kind give one answer", {
  df <- schools_with_zones()
  fit <- function(data) upper(infections ~ treat + factor(zone), data, knn(6, 3))
  stata <- withr::local_tempfile(fileext = ".dta")
  labelled <- df
  labelled$treat <- haven::labelled(2 - df$treat, c(Treated = 1, Control = 2))
  labelled$zone <- haven::labelled(df$zone, c(north = 0))
  labelled$infections <- haven::labelled(df$infections, c(none = 0))
  haven::write_dta(labelled, stata)
  forms <- list(
    tibble::as_tibble(df),
    data.table::as.data.table(df),
    as.list(df),
    df[rev(seq_len(200)), ],
    haven::read_dta(stata),
    transform(df, treat = factor(treat, c(1, 9, 0), c("yes", "unused", "no"))),
    transform(df, zone = factor(zone, c(7, 0:2)), infections = factor(infections)),
    transform(df, extra = I(as.list(school)), when = as.Date("2020-01-01"))
  )
  for (data in forms) {
    expect_equal(fit(data), fit(df), tolerance = 1e-12)
  }
})

test_that("awkward names stay text", {
  df <- schools_with_zones()
  expected <- upper(infections ~ treat, df, groups(village))
  latin1 <- iconv("a\u00f1o", "UTF-8", "latin1")
  awkward <- c("infec\u00e7\u00f5es; $(id)", "trait\u00e9 \"'", latin1)
  names(df)[match(c("infections", "treat", "village"), names(df))] <- awkward
  skip_if_not(l10n_info()[["UTF-8"]], "R cannot make such names into symbols in this locale")
  formula <- stats::as.formula(call("~", as.name(awkward[1]), as.name(awkward[2])))
  fit <- suppressWarnings(bound(formula, df, groups(awkward[3])))
  expect_equal(fit$upper, expected)
  expect_identical(c(fit$table$outcome, fit$table$treatment), awkward[1:2])
})

test_that("graphs of every kind give one answer", {
  df <- schools_with_zones()
  df$id <- paste0("s", df$school)
  ends <- cbind(1:200, (1:200 * 7) %% 200 + 1)
  dense <- matrix(0, 200, 200)
  dense[ends] <- 1
  named <- `dimnames<-`(dense, list(df$id, df$id))[200:1, 200:1]
  edges <- data.frame(from = factor(df$id[ends[, 1]]), to = df$id[ends[, 2]])
  fit <- function(graph, ...) upper(infections ~ treat, df, network(graph, 2, ...))
  for (directed in c(FALSE, TRUE)) {
    expected <- fit(edges, id = id, directed = directed)
    for (graph in list(ends, dense, Matrix::Matrix(dense), igraph::graph_from_edgelist(ends))) {
      expect_equal(fit(graph, directed = directed), expected)
    }
    for (graph in list(named, Matrix::Matrix(named), igraph::graph_from_data_frame(edges))) {
      expect_equal(fit(graph, id = "id", directed = directed), expected)
    }
  }
  both_ways <- Matrix::forceSymmetric(Matrix::Matrix(dense + t(dense)))
  expect_equal(fit(both_ways, directed = TRUE), fit(dense))
  expect_equal(fit(igraph::graph_from_edgelist(ends, FALSE), directed = TRUE), fit(dense))
  expect_error(fit(named), "column 'id', in another order")
  expect_error(fit(dense[-1, -1]), "shape")
})

test_that("distances are matched by row name", {
  df <- schools_with_zones()
  df[c("u", "v")] <- df[c("lon", "lat")]
  expected <- upper(infections ~ treat, df, knn(5, 3, coords = c(u, "v")))
  shuffled <- df[order(df$enrolled), ]
  for (distances in list(dist(shuffled[c("u", "v")]), as.matrix(dist(df[c("u", "v")])))) {
    expect_equal(upper(infections ~ treat, df, knn(5, 3, distances = distances)), expected)
  }
  unlabelled <- dist(cbind(shuffled$u, shuffled$v))
  expect_equal(upper(infections ~ treat, shuffled, knn(5, 3, distances = unlabelled)), expected)
})

test_that("a vector is taken in row order, whatever the row names", {
  df <- schools_with_zones()
  shuffled <- df[order(df$enrolled), ]
  fit <- function(data) upper(infections ~ treat, data, subset = lat > 0.3)
  expect_equal(fit(shuffled), fit(df))
})

test_that("designs made in a loop keep their own values", {
  df <- schools_with_zones()
  designs <- list()
  for (chance in c(0.45, 0.55)) {
    designs <- c(designs, list(bernoulli(chance)))
  }
  fit <- quietly(bound(infections ~ treat, df, design = designs[[1]]))
  expect_equal(fit$exposure_prob[[1]], 0.45)
})

test_that("bad formulas and arguments are explained", {
  df <- schools_with_zones()
  expect_error(bound(infection ~ treat, df), "Did you mean 'infections'")
  expect_error(bound(infections ~ treat | zone, df), "go in the design")
  expect_error(bound(infections ~ 1, df), "treatment alone")
  expect_error(bound(infections ~ treat + log(lat + 1), df, knn(3)), "no coordinates")
  expect_error(bound(infections ~ treat, df, groups(vilage)), "Did you mean 'village'")
  expect_error(bound(infections ~ treat, df, knn(3, 4)), "dmin=4 is more than d=3")
  expect_error(bound(infections ~ treat, df, "knn"), "must be NULL or come from")
  expect_error(simulate_coverage(infections ~ treat, df, NULL, scenarios = c), "only from Python")
})
