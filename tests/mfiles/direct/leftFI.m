function I = leftFI(x, order, start)
% The left integral by its definition, with an integrand that is infinite at one end.
I = @(t) sum(chebfun(@(s) x(s) .* kernel(t - s, order(t, s)), [start t], 'splitting', 'on'));
end

function k = kernel(distance, mu)
k = distance.^(mu - 1) ./ gamma(mu);
end
