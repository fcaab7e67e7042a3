test_that("one worker serves many calls, comes back if killed, and leaves no files", {
  df <- schools_with_zones()
  first <- worker()$get_pid()
  expect_error(bound(infections ~ treat, df, alpha = 2), "outside")
  expected <- upper(infections ~ treat, df)
  expect_identical(worker()$get_pid(), first)
  worker()$kill()
  expect_identical(upper(infections ~ treat, df), expected)
  expect_length(list.files(tempdir(), "^causalbound-"), 0)
})

test_that("an interrupted call cannot answer the next one", {
  df <- schools_with_zones()
  expected <- upper(infections ~ treat, df)
  busy <- worker()
  interrupt <- sprintf("sleep 1; kill -INT %d", Sys.getpid())
  skip_on_os("windows")
  sender <- processx::process$new("sh", c("-c", interrupt))
  stopped <- tryCatch(
    simulate_coverage(infections ~ treat, df, NULL, reps = 1e6),
    interrupt = function(condition) "interrupted"
  )
  sender$wait()
  expect_identical(stopped, "interrupted")
  busy$wait(10000)
  expect_false(busy$is_alive())
  expect_identical(upper(infections ~ treat, df), expected)
})

test_that("Python is looked for in the stated order", {
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir(), CAUSALBOUND_PYTHON = "")
  expect_identical(python_candidates(), pythons_on_path())
  own <- python_in(own_environment())
  dir.create(dirname(own), recursive = TRUE)
  file.create(own)
  expect_identical(python_candidates()[1], own)
  withr::local_envvar(CAUSALBOUND_PYTHON = "second")
  expect_identical(python_candidates(), "second")
  withr::local_options(causalbound.python = "first")
  expect_identical(python_candidates(), "first")
})

test_that("with no usable Python the error says what to run, and no shell sees the path", {
  marker <- tempfile()
  withr::local_options(causalbound.python = paste0("/no such/python; touch ", marker))
  expect_error(simulated_schools(), "setup_python", class = "causalbound_no_python")
  expect_false(file.exists(marker))
})

test_that("a source is a path or a git URL", {
  folder <- withr::local_tempdir(pattern = "my #1 ")
  expect_match(as_requirement(folder), "@ file:///.*my%20%231%20")
  expect_match(as_requirement("https://example.org/a.git"), "@ git\\+https://example.org/a.git$")
  expect_match(as_requirement("git@example.org:a.git"), "@ git\\+ssh://git@example.org/a.git$")
  expect_match(as_requirement("file:///my clone"), "@ git\\+file://localhost/my%20clone$")
  expect_error(as_requirement("--upgrade"), "neither")
})
