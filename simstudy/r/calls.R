# What Python asks of R. Each answer is a list of plain vectors, which cross over cheaply.
local({
  # Run `code`, and keep its error and its warnings as text.
  caught <- function(code) {
    warnings <- character()
    answer <- withCallingHandlers(
      tryCatch(
        list(value = code, error = character(), lacks_package = FALSE),
        error = function(e) list(
          value = NULL,
          error = enc2utf8(paste(conditionMessage(e), collapse = " ")),
          # Another machine may have the package, so this is no failure of the estimator.
          lacks_package = inherits(e, "packageNotFoundError")
        )
      ),
      warning = function(w) {
        warnings <<- c(warnings, enc2utf8(conditionMessage(w)))
        tryInvokeRestart("muffleWarning")
      }
    )
    c(answer, list(warnings = warnings))
  }

  seed_with <- function(seed) {
    set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  }

  # The environment that `source` fills. Its own source() calls and data files are in `folder`.
  run_in <- function(folder, source) {
    if (dir.exists(folder)) {
      previous <- setwd(folder)
      on.exit(setwd(previous))
    }
    home <- new.env(parent = globalenv())
    eval(parse(text = source, encoding = "UTF-8"), home)
    home
  }

  # The function `name` that `source` defines, and its arguments.
  define <- function(source, folder, name) caught({
    seed_with(0L)
    home <- run_in(folder, source)
    f <- get0(name, home, mode = "function")
    if (is.null(f)) {
      defined <- Filter(function(x) is.function(home[[x]]), ls(home))
      if (!length(defined)) defined <- "none"
      stop("it has no function ", name, "; it defines ", toString(defined))
    }
    arguments <- formals(args(f))
    required <- vapply(arguments, function(x) identical(x, quote(expr = )), TRUE)
    list(f, as.character(names(arguments)), unname(required))
  })

  # An estimate as a vector of doubles; a status may be text or a flag.
  plain <- function(value, name) {
    if (identical(name, "status") && (is.character(value) || is.logical(value))) {
      if (anyNA(value)) return("status is NA")
      return(if (is.character(value)) enc2utf8(value) else value)
    }
    if (!(is.numeric(value) || is.logical(value)) || sum(dim(value) > 1) > 1) {
      stop(name, " must be a number or a vector, not ", class(value)[1], call. = FALSE)
    }
    as.double(value)
  }

  # R has no scalars, so one number counts as a vector only if it is marked as one.
  is_vector <- function(value) length(value) != 1 || inherits(value, "AsIs")

  # The names and values that `f` returns for one series, and which of them are vectors.
  estimate <- function(f, seed, y, settings) caught({
    seed_with(seed)
    # By name, so that a function that deparses its argument, as most tests do, is not slowed.
    result <- do.call(f, c(list(quote(y)), settings))
    if (inherits(result, "htest")) {
      result <- list(statistic = result$statistic, p_value = result$p.value)
    }
    if (is.null(names(result))) {
      list(character(), list(plain(result, "the result")), is_vector(result))
    } else {
      result <- Filter(length, as.list(result))
      if (!all(nzchar(names(result))) || anyDuplicated(names(result))) {
        given <- toString(dQuote(names(result), FALSE))
        stop("each estimate needs a name of its own, not ", given, call. = FALSE)
      }
      values <- unname(Map(plain, result, names(result)))
      list(enc2utf8(names(result)), values, vapply(result, is_vector, TRUE))
    }
  })

  list(define = define, estimate = estimate)
})
