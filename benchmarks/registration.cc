// The registration problem in Ceres: automatic derivatives, dense Schur, two threads.
// Reads doubles: S, n, sigma of range, sigma of angle, sites (S x 3), then range, azimuth and
// elevation (n x S x 3). Prints the seconds that Solve took, then each sensor's rotation vector.
#include <ceres/ceres.h>
#include <ceres/rotation.h>

#include <chrono>
#include <cmath>
#include <cstdio>
#include <vector>

struct Plot {
  const double *site, *read, *sigma;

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
};

int main(int, char** argv) {
  std::vector<double> data;
  FILE* file = std::fopen(argv[1], "rb");
  for (double value; std::fread(&value, sizeof value, 1, file) == 1;) data.push_back(value);
  const int sensors = data[0], count = data[1];
  const double *sites = &data[4], *reads = sites + 3 * sensors;

  std::vector<double> rotations(3 * sensors), points(3 * count);
  ceres::Problem problem;
  auto ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  for (int p = 0; p < count; ++p) {
    for (int s = 0; s < sensors; ++s) {
      const double *site = sites + 3 * s, *read = reads + 3 * (p * sensors + s);
      const double level = read[0] * std::cos(read[2]);
      const double seen[3] = {level * std::cos(read[1]), level * std::sin(read[1]),
                              -read[0] * std::sin(read[2])};
      for (int i = 0; i < 3; ++i) points[3 * p + i] += (site[i] + seen[i]) / sensors;
      problem.AddResidualBlock(
          new ceres::AutoDiffCostFunction<Plot, 3, 3, 3>(new Plot{site, read, &data[2]}), nullptr,
          &rotations[3 * s], &points[3 * p]);
    }
    ordering->AddElementToGroup(&points[3 * p], 0);
  }
  for (int s = 0; s < sensors; ++s) ordering->AddElementToGroup(&rotations[3 * s], 1);

  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_SCHUR;
  options.linear_solver_ordering = ordering;
  options.num_threads = 2;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  const auto start = std::chrono::steady_clock::now();
  ceres::Solve(options, &problem, &summary);
  std::printf("%.6f\n", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  for (double value : rotations) std::printf("%.15g\n", value);
  return summary.termination_type != ceres::CONVERGENCE;
}
