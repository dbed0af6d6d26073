% A Caputo derivative of variable order, beside its closed form.
x = chebfun(@(t) t.^3, [0 1]);
alpha = @(t) 0.3 + t/2;
D = leftCaputo(x, alpha, 0, 1);
exact = @(t) 6 * t.^(3 - alpha(t)) ./ gamma(4 - alpha(t));

t = (0.25:0.25:1)';
fprintf('%4.2f  %.12f\n', [t, D(t)]')
worst = max(abs(D(t) - exact(t)));

plot(x, 'k--', D, 'LineWidth', 1.5), hold on
plot(t, exact(t), 'o')
legend('t^3', 'D^{\alpha(t)} t^3', 'closed form', 'Location', 'northwest')
