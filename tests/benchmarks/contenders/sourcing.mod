# The sourcing model in GNU MathProg. A slice scans its whole relation, so the data file lists the slices.

set Supplier; set Part; set Plant;
set Offer dimen 2; set Need dimen 3; set Lane dimen 3;
set SuppliersOf{Part} default {};
set PartsOf{Supplier} default {};
set NeedsOf{Part} dimen 2;
set WeeksOf{Part, Plant} default {};
set CarriersOf{Supplier, Plant} default {};

param price{Offer}; param supply{Offer};
param quantity{Need}; param penalty{Need};
param freight{Lane}; param room{Lane};

set Route := setof{(p, f, w) in Need, s in SuppliersOf[p], c in CarriersOf[s, f]} (s, p, f, c, w);

var flow{Route} >= 0;
var unmet{Need} >= 0;

minimize cost:
    sum{(s, p, f, c, w) in Route} (price[s, p] + freight[s, f, c]) * flow[s, p, f, c, w]
  + sum{(p, f, w) in Need} penalty[p, f, w] * unmet[p, f, w];

covered{(p, f, w) in Need}:
    sum{s in SuppliersOf[p], c in CarriersOf[s, f]} flow[s, p, f, c, w] + unmet[p, f, w] >= quantity[p, f, w];
supplied{(s, p) in Offer}: sum{(f, w) in NeedsOf[p], c in CarriersOf[s, f]} flow[s, p, f, c, w] <= supply[s, p];
carried{(s, f, c) in Lane}: sum{p in PartsOf[s], w in WeeksOf[p, f]} flow[s, p, f, c, w] <= room[s, f, c];

end;
