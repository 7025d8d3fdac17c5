// The peer for the core's algebra: a dense Joseph-form filter on fixed-size Eigen matrices.
#include <Eigen/Dense>

template <int N, int M>
static double run(const double *f, const double *q, const double *h, double r, int repeats) {
    using Square = Eigen::Matrix<double, N, N>;
    const Square F = Eigen::Map<const Square>(f).transpose(), Q = Eigen::Map<const Square>(q);
    const Eigen::Matrix<double, M, N> H = Eigen::Map<const Eigen::Matrix<double, N, M>>(h).transpose();
    const Eigen::Matrix<double, M, M> R = r * Eigen::Matrix<double, M, M>::Identity();
    const Eigen::Matrix<double, M, 1> z = Eigen::Matrix<double, M, 1>::Constant(0.1);
    Eigen::Matrix<double, N, 1> x = Eigen::Matrix<double, N, 1>::Zero();
    Square P = Square::Identity();
    for (int i = 0; i < repeats; i++) {
        x = F * x;
        P = F * P * F.transpose() + Q;
        const Eigen::Matrix<double, N, M> PHt = P * H.transpose();
        const Eigen::Matrix<double, N, M> K = PHt * (H * PHt + R).inverse();
        x += K * (z - H * x);
        const Square A = Square::Identity() - K * H;
        P = A * P * A.transpose() + K * R * K.transpose();
    }
    return x.allFinite() ? P.trace() : 0;
}

extern "C" double eigen_run(int size, const double *f, const double *q, const double *h, double r, int repeats) {
    return size == 6 ? run<6, 2>(f, q, h, r, repeats) : run<18, 6>(f, q, h, r, repeats);
}
