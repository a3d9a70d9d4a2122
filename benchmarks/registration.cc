// The registration problem in Ceres: automatic derivatives, two threads.
// Usage: registration FILE SOLVER. FILE holds doubles:
//   S sensors, N plots, C control points, the order (1 for instants, 4 for cubic splines);
//   the sigmas of range and of angle; S sites;
//   for each control point: its start, the order of the difference that ends there, and that
//     difference's three inverse sigmas;
//   for each plot: sensor, first control point, four shares, range, azimuth and elevation.
// Prints the seconds that Solve took, then each sensor's rotation vector.
#include <ceres/ceres.h>
#include <ceres/rotation.h>

#include <chrono>
#include <cmath>
#include <cstdio>
#include <vector>

struct Plot {
  const double *site, *share, *read, *sigma;

  template <typename T>
  bool operator()(const T* rotation, const T* point, T* residual) const {
    T offset[3], back[3], v[3];
    for (int i = 0; i < 3; ++i) offset[i] = point[i] - site[i], back[i] = -rotation[i];
    ceres::AngleAxisRotatePoint(back, offset, v);
    T level2 = v[0] * v[0] + v[1] * v[1];
    T turn = atan2(v[1], v[0]) - read[1];
    while (turn > M_PI) turn -= 2 * M_PI;
    while (turn < -M_PI) turn += 2 * M_PI;
    residual[0] = (sqrt(level2 + v[2] * v[2]) - read[0]) / sigma[0];
    residual[1] = turn / sigma[1];
    residual[2] = (atan2(-v[2], sqrt(level2)) - read[2]) / sigma[1];
    return true;
  }

  template <typename T>
  bool operator()(const T* rotation, const T* a, const T* b, const T* c, const T* d,
                  T* residual) const {
    T point[3];
    for (int i = 0; i < 3; ++i)
      point[i] = share[0] * a[i] + share[1] * b[i] + share[2] * c[i] + share[3] * d[i];
    return (*this)(rotation, point, residual);
  }
};

// A first, second or third difference of control points, the latest first. It is linear.
class Difference : public ceres::CostFunction {
 public:
  Difference(int order, const double* weight) : order_(order), weight_(weight) {
    set_num_residuals(3);
    mutable_parameter_block_sizes()->assign(order + 1, 3);
  }

  bool Evaluate(double const* const* points, double* residual, double** slopes) const override {
    std::fill_n(residual, 3, 0.0);
    double binomial = 1;
    for (int a = 0; a <= order_; binomial *= (a - order_) / (a + 1.0), ++a) {
      for (int i = 0; i < 3; ++i) residual[i] += weight_[i] * binomial * points[a][i];
      if (slopes && slopes[a])
        for (int i = 0; i < 9; ++i) slopes[a][i] = i % 4 ? 0 : weight_[i / 4] * binomial;
    }
    return true;
  }

 private:
  int order_;
  const double* weight_;
};

int main(int, char** argv) {
  std::vector<double> data;
  FILE* file = std::fopen(argv[1], "rb");
  for (double value; std::fread(&value, sizeof value, 1, file) == 1;) data.push_back(value);
  const int sensors = data[0], count = data[1], controls = data[2], order = data[3];
  const double *sites = &data[6], *knots = sites + 3 * sensors, *plots = knots + 7 * controls;

  std::vector<double> rotations(3 * sensors), points(3 * controls);
  ceres::Problem problem;
  for (const double* row = plots; row < plots + 9 * count; row += 9) {
    const int s = row[0];
    double *rotation = &rotations[3 * s], *at = &points[3 * int(row[1])];
    Plot* plot = new Plot{sites + 3 * s, row + 2, row + 6, &data[4]};
    if (order == 1)
      problem.AddResidualBlock(new ceres::AutoDiffCostFunction<Plot, 3, 3, 3>(plot), nullptr,
                               rotation, at);
    else
      problem.AddResidualBlock(new ceres::AutoDiffCostFunction<Plot, 3, 3, 3, 3, 3, 3>(plot),
                               nullptr, rotation, at, at + 3, at + 6, at + 9);
  }
  for (int c = 0; c < controls; ++c) {
    const double* row = knots + 7 * c;
    std::copy_n(row, 3, &points[3 * c]);
    std::vector<double*> latest;
    for (int a = 0; a <= row[3]; ++a) latest.push_back(&points[3 * (c - a)]);
    if (row[3]) problem.AddResidualBlock(new Difference(row[3], row + 4), nullptr, latest);
  }

  ceres::Solver::Options options;
  if (!ceres::StringToLinearSolverType(argv[2], &options.linear_solver_type)) return 2;
  if (order == 1) {
    auto ordering = options.linear_solver_ordering =
        std::make_shared<ceres::ParameterBlockOrdering>();
    for (int c = 0; c < controls; ++c) ordering->AddElementToGroup(&points[3 * c], 0);
    for (int s = 0; s < sensors; ++s) ordering->AddElementToGroup(&rotations[3 * s], 1);
  }
  options.initial_trust_region_radius = 1e12;  // these starts need no damping
  options.num_threads = 2;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  const auto start = std::chrono::steady_clock::now();
  ceres::Solve(options, &problem, &summary);
  std::printf("%.6f\n", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  for (double value : rotations) std::printf("%.15g\n", value);
  return summary.termination_type != ceres::CONVERGENCE;
}
