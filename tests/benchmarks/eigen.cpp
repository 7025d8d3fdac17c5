// The peer for the core's algebra: a dense Joseph-form filter on fixed-size Eigen matrices.
#include <Eigen/Dense>

template <int N, int M>
static void run(const double *f, const double *q, const double *h, double measured, double r, int repeats, double *out) {
    using Square = Eigen::Matrix<double, N, N>;
    const Square F = Eigen::Map<const Square>(f).transpose(), Q = Eigen::Map<const Square>(q);
    const Eigen::Matrix<double, M, N> H = Eigen::Map<const Eigen::Matrix<double, N, M>>(h).transpose();
    const Eigen::Matrix<double, M, M> R = r * Eigen::Matrix<double, M, M>::Identity();
    const Eigen::Matrix<double, M, 1> z = Eigen::Matrix<double, M, 1>::Constant(measured);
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
    Eigen::Map<Eigen::Matrix<double, 2 * N, 1>>(out) << x, P.diagonal();
}

// `out` gets the last state, and then its variances.
extern "C" void eigen_run(int size, const double *f, const double *q, const double *h, double measured, double r,
                          int repeats, double *out) {
    (size == 6 ? run<6, 2> : run<18, 6>)(f, q, h, measured, r, repeats, out);
}
