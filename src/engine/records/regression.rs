//! Logistic regression on sparse features, by Newton's method, with a normal prior on the coefficients.

use super::scores::sigmoid;

/// A quadratic approximation of the loss around some coefficients, which examples and priors are added to.
pub(super) struct NewtonStep<'a> {
    coefficients: &'a [f32],
    gradient: Vec<f64>,
    /// The lower triangle of the Hessian, in a square.
    hessian: Vec<f64>,
}

impl NewtonStep<'_> {
    pub fn new(coefficients: &[f32]) -> NewtonStep<'_> {
        let size = coefficients.len();
        NewtonStep { coefficients, gradient: vec![0.0; size], hessian: vec![0.0; size * size] }
    }

    /// `features` are pairs of a coefficient's place and a value, in rising order of place.
    pub fn add_example(&mut self, features: &[(usize, f32)], as_yes: f32, as_no: f32) {
        let weight = as_yes + as_no;
        let label = as_yes / weight;
        let predicted = sigmoid(self.dot(features));
        // The floor keeps a step short where the model is sure and wrong.
        let curvature = (predicted * (1.0 - predicted)).max((predicted - label).abs() / 4.0);
        if curvature > 1e-4 {
            self.add(features, weight * (predicted - label), weight * curvature);
        }
    }

    /// The belief that this sum of coefficients is near `mean`.
    pub fn add_prior(&mut self, features: &[(usize, f32)], mean: f32, precision: f32) {
        self.add(features, precision * (self.dot(features) - mean), precision);
    }

    fn dot(&self, features: &[(usize, f32)]) -> f32 {
        features.iter().map(|&(place, value)| self.coefficients[place] * value).sum()
    }

    fn add(&mut self, features: &[(usize, f32)], slope: f32, curvature: f32) {
        for (count, &(place, value)) in features.iter().enumerate() {
            self.gradient[place] += f64::from(slope * value);
            let row = &mut self.hessian[place * self.coefficients.len()..];
            for &(other, other_value) in &features[..=count] {
                row[other] += f64::from(curvature * value * other_value);
            }
        }
    }

    /// The coefficients with the least loss, by Cholesky's method. Each must have been given a prior.
    pub fn solve(self) -> Vec<f32> {
        let NewtonStep { coefficients, gradient: mut step, hessian: mut factor } = self;
        let size = coefficients.len();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for row in 0..size {
            for column in 0..=row {
                let known = dot(&factor[row * size..][..column], &factor[column * size..][..column]);
                let rest = factor[row * size + column] - known;
                factor[row * size + column] =
                    if row == column { rest.max(1e-9).sqrt() } else { rest / factor[column * size + column] };
            }
            step[row] = (step[row] - dot(&factor[row * size..][..row], &step)) / factor[row * size + row];
        }
        for row in (0..size).rev() {
            let known: f64 = (row + 1..size).map(|later| factor[later * size + row] * step[later]).sum();
            step[row] = (step[row] - known) / factor[row * size + row];
        }
        coefficients.iter().zip(step).map(|(coefficient, step)| coefficient - step as f32).collect()
    }
}
