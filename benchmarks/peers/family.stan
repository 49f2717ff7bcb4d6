// Poisson Lee-Carter, and Renshaw-Haberman if with_cohort is 1, with bayesmort's priors and constraints.
data {
  int A;
  int T;
  vector[A * T] deaths;  // by columns of the age-by-year matrix
  vector[A * T] exposure;
  vector[A] typical;
  real level_sd;
  vector[A - 1] links;
  matrix[A, A - 1] age_basis;  // orthonormal columns that sum to zero
  matrix[T, T - 1] year_basis;
  real spread_sd;
  real drift_sd;
  real volatility_mean;
  int with_cohort;
  int C;
  int M;
  int born[A * T];
  matrix[C, M] cohort_basis;  // the directions free of level and trend
  matrix[4, C] held_products;
  real cohort_volatility_mean;
  // Rough posterior sds. Stan shrinks its metric toward 1e-3, which would cripple it on parameters as fine as these.
  real level_unit;
  real loading_unit;
  real period_unit;
  real cohort_unit;
}
parameters {
  vector<multiplier=level_unit>[A] level;
  real<lower=0> loading_spread;
  vector<multiplier=loading_unit>[A - 1] contrast;
  real drift;
  real<lower=0> volatility;
  vector<multiplier=period_unit>[T - 1] walk;
  vector<lower=0>[with_cohort] cohort_volatility;
  vector<lower=0, upper=1>[with_cohort] cohort_persistence;
  vector<multiplier=cohort_unit>[with_cohort * M] free;
}
transformed parameters {
  vector[A] loading = 1.0 / A + age_basis * contrast;
  vector[T] period = year_basis * walk;
  vector[with_cohort * C] cohort;
  if (with_cohort) cohort = cohort_basis * free;
}
model {
  vector[A] departure = level - typical;
  vector[A * T] predictor = to_vector(rep_matrix(level, T) + loading * period');
  departure[1] ~ normal(0, level_sd);
  departure[2:] ~ normal(links .* departure[:(A - 1)], level_sd * sqrt(1 - square(links)));
  loading_spread ~ normal(0, spread_sd);
  contrast ~ normal(0, loading_spread);
  drift ~ normal(0, drift_sd);
  volatility ~ exponential(1 / volatility_mean);
  target += normal_lpdf(period[2:] - period[:(T - 1)] | drift, volatility);
  if (with_cohort) {
    real rho = cohort_persistence[1];
    real squares = (1 - square(rho)) * square(cohort[1]) + dot_self(cohort[2:] - rho * cohort[:(C - 1)]);
    vector[4] held = held_products * exp(log(rho) * (cumulative_sum(rep_vector(1, C)) - 1));
    cohort_volatility ~ exponential(1 / cohort_volatility_mean);
    cohort_persistence ~ beta(2, 2);
    // A stationary AR(1), divided by the density of its level and trend at zero.
    target += 0.5 * (log(held[1] * held[4] - held[2] * held[3]) - log1m(square(rho)));
    target += -M * log(cohort_volatility[1]) - 0.5 * squares / square(cohort_volatility[1]);
    predictor += cohort[born];
  }
  target += dot_product(deaths, predictor) - dot_product(exposure, exp(predictor));
}
