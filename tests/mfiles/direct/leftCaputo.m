function D = leftCaputo(x, order, start, n)
D = leftFI(diff(x, n), @(t, s) n - order(t, s), start);
