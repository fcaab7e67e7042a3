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

test_that("a cold start survives a noisy profile and latin1, and leaves the seed alone", {
  schools_with_zones()
  stop_worker()
  withr::local_envvar(R_PROFILE_USER = withr::local_tempfile(lines = "cat('Welcome\\n')"))
  Sys.setenv(CAUSALBOUND_TEST = rawToChar(as.raw(c(0x61, 0xf1, 0x6f))))
  on.exit(Sys.unsetenv("CAUSALBOUND_TEST"), add = TRUE)
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(nrow(simulated_schools(5)), 5L)
  expect_identical(.Random.seed, before)
})

test_that("setup checks Python before it touches anything, and picks rpy2 by R's version", {
  skip_on_os("windows")
  old <- withr::local_tempfile(lines = c("#!/bin/sh", "echo 3.9"))
  Sys.chmod(old, "755")
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir())
  expect_error(setup_python(".", old), "is Python 3.9, but 3.11 or later")
  expect_false(dir.exists(own_environment()))
  expect_identical(rpy2_requirement(numeric_version("4.2.2")), "rpy2==3.5.17")
  expect_match(rpy2_requirement(numeric_version("4.6.0")), ">=3.6.7")
})

test_that("the notice of a slow fit comes before the wait", {
  schools_with_zones()
  df <- simulated_schools(5000)
  df$stratum <- df$school %% 20
  notice <- tryCatch(
    bound(infections ~ treat, df, knn(6, 3), design = complete(blocks = stratum)),
    message = conditionMessage
  )
  expect_match(notice, "half a minute.*guarded")
})

test_that("calls go on after the temporary folder is cleaned", {
  schools_with_zones()
  # In an R of its own, as the tests need this one's folder.
  code <- c(
    "count <- function() cat(nrow(causalbound::simulated_schools(7)))",
    "clean <- function() unlink(tempdir(), recursive = TRUE)",
    "clean(); count(); clean(); count()"
  )
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  python <- python_candidates()[1]
  done <- processx::run(
    file.path(R.home("bin"), "Rscript"), c("-e", paste(code, collapse = "; ")),
    env = c("current", R_LIBS = libraries, R_TESTS = "", CAUSALBOUND_PYTHON = python)
  )
  expect_identical(done$stdout, "77")
})

test_that("setup fails if the Python that it made does not start", {
  skip_on_os("windows")
  # It passes for Python 3.12, and its environments are copies of itself.
  fake <- withr::local_tempfile(lines = c(
    "#!/bin/sh",
    "case \"$1 $2\" in",
    "  '-m venv') mkdir -p \"$4/bin\" && cp \"$0\" \"$4/bin/python\" ;;",
    "  '-P -c') echo 'a library is too old' >&2; exit 1 ;;",
    "  *) echo 3.12 ;;",
    "esac"
  ))
  Sys.chmod(fake, "755")
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir())
  expect_error(suppressMessages(setup_python(".", fake)), "does not start.*a library is too old")
})
