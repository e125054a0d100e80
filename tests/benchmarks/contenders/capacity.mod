# The capacity model in GNU MathProg. Months and shifts are numbered from 1.

set Product; set Plant; set Market; set Month; set Shift; set Rate;
set Line within Product cross Plant;
set PlantsOf{i in Product} := setof{(i, j) in Line} j;
set ProductsOf{j in Plant} := setof{(i, j) in Line} i;
set Lever := {"staffed", "added"};

param shift_lead; param rate_lead;
param demand{Product, Market, Month} default 0;
param inbound_cost{Product, Plant}; param outbound_cost{Plant, Market};
param shortage_cost{Product}; param holding_cost{Product}; param deviation_cost{Product};
param min_cover{Product}; param max_cover{Product}; param final_stock{Product};
param opening_stock{Line}; param max_share{Line}; param max_rate{Line};
param weeks{Month}; param workdays{Month}; param required_down{Plant, Month} default 0;
param base_rate{Plant}; param initial_shifts{Plant}; param initial_rate{Plant} symbolic;
param overtime_premium{Plant}; param overtime_unit_cost{Plant}; param overtime_limit{Plant};
param down_saving{Plant}; param rate_up_cost{Plant}; param rate_down_cost{Plant}; param reopen_cost{Plant};
param shift_hours{Shift}; param overtime_hours{Shift}; param ramp_loss{Shift};
param fixed_labor{Shift, Plant}; param add_cost{Shift, Plant}; param drop_cost{Shift, Plant};
param rate_ratio{Rate}; param variable_labor{Rate, Plant};

param last := card(Month);
param top := max{r in Rate} rate_ratio[r];
param initial{s in Shift, j in Plant} := if s <= initial_shifts[j] then 1 else 0;
param wanted{i in Product, t in Month} := sum{m in Market} demand[i, m, t];
param pace{r in Rate, j in Plant, t in Month} := base_rate[j] * rate_ratio[r] * workdays[t];

var regular{Line, Month} >= 0; var overtime{Line, Month} >= 0; var stock{Line, Month} >= 0;
var ship{Line, Market, Month} >= 0; var short{Product, Market, Month} >= 0;
var under{Product, Month} >= 0; var over{Product, Month} >= 0;
var staffed{Shift, Plant, Month} binary; var added{Shift, Plant, Month} binary;
var dropped{Shift, Plant, Month} binary; var running{Rate, Plant, Month} binary;
var sped_up{Plant, Month} binary; var slowed{Plant, Month} binary; var restaffed{Plant, Month} binary;
var down{Plant, Month} integer >= 0 <= 4;
var down_at{Rate, Plant, Month} >= 0;
var x_at{Lever, Rate, Shift, Plant, Month} >= 0; var x_down{Lever, Rate, Shift, Plant, Month} >= 0;

minimize total_cost:
    sum{(i, j) in Line, t in Month} (
        inbound_cost[i, j] * (regular[i, j, t] + overtime[i, j, t]) + holding_cost[i] * stock[i, j, t]
        + (1 + overtime_premium[j]) * overtime_unit_cost[j] * overtime[i, j, t])
  + sum{(i, j) in Line, m in Market, t in Month} outbound_cost[j, m] * ship[i, j, m, t]
  + sum{i in Product, m in Market, t in Month} shortage_cost[i] * short[i, m, t]
  + sum{i in Product, t in Month} deviation_cost[i] * (under[i, t] + over[i, t])
  + sum{s in Shift, j in Plant, t in Month} (
        fixed_labor[s, j] * staffed[s, j, t] + add_cost[s, j] * added[s, j, t] + drop_cost[s, j] * dropped[s, j, t])
  + sum{r in Rate, s in Shift, j in Plant, t in Month} variable_labor[r, j] * (
        x_at["staffed", r, s, j, t] - down_saving[j] / weeks[t] * x_down["staffed", r, s, j, t])
  + sum{j in Plant, t in Month} (
        rate_up_cost[j] * sped_up[j, t] + rate_down_cost[j] * slowed[j, t] + reopen_cost[j] * added[1, j, t]);

down_split{j in Plant, t in Month}: sum{r in Rate} down_at[r, j, t] = down[j, t];
down_share{r in Rate, j in Plant, t in Month}: down_at[r, j, t] <= 4 * running[r, j, t];
x_split{x in Lever, s in Shift, j in Plant, t in Month}:
    sum{r in Rate} x_at[x, r, s, j, t] = if x = "staffed" then staffed[s, j, t] else added[s, j, t];
x_share{x in Lever, r in Rate, s in Shift, j in Plant, t in Month}: x_at[x, r, s, j, t] <= running[r, j, t];
x_off{x in Lever, r in Rate, s in Shift, j in Plant, t in Month}:
    x_down[x, r, s, j, t] <= 4 * x_at[x, r, s, j, t];
x_most{x in Lever, r in Rate, s in Shift, j in Plant, t in Month}: x_down[x, r, s, j, t] <= down_at[r, j, t];
x_least{x in Lever, r in Rate, s in Shift, j in Plant, t in Month}:
    x_down[x, r, s, j, t] >= down_at[r, j, t] - 4 * (running[r, j, t] - x_at[x, r, s, j, t]);

demand_met{i in Product, m in Market, t in Month}:
    sum{j in PlantsOf[i]} ship[i, j, m, t] + short[i, m, t] = demand[i, m, t];
balance{(i, j) in Line, t in Month}:
    (if t > 1 then stock[i, j, t - 1] else opening_stock[i, j]) + regular[i, j, t] + overtime[i, j, t]
    = sum{m in Market} ship[i, j, m, t] + stock[i, j, t];
stock_floor{i in Product, t in Month: t < last}:
    sum{j in PlantsOf[i]} stock[i, j, t] + under[i, t] >= min_cover[i] * wanted[i, t];
stock_ceiling{i in Product, t in Month: t < last}:
    sum{j in PlantsOf[i]} stock[i, j, t] - over[i, t] <= max_cover[i] * wanted[i, t];
ending{i in Product}: sum{j in PlantsOf[i]} stock[i, j, last] = final_stock[i];
regular_fits{j in Plant, t in Month}:
    sum{i in ProductsOf[j]} regular[i, j, t] <= sum{r in Rate, s in Shift} pace[r, j, t] * shift_hours[s] * (
        x_at["staffed", r, s, j, t] - x_down["staffed", r, s, j, t] / weeks[t]
        - ramp_loss[s] * (x_at["added", r, s, j, t] - x_down["added", r, s, j, t] / weeks[t]));
overtime_fits{j in Plant, t in Month}:
    sum{i in ProductsOf[j]} overtime[i, j, t] <= sum{r in Rate, s in Shift} pace[r, j, t] * overtime_hours[s] * (
        x_at["staffed", r, s, j, t] - x_down["staffed", r, s, j, t] / weeks[t]);
rest{j in Plant, t in Month: t < last}:
    sum{i in ProductsOf[j], u in t..t + 1} overtime[i, j, u]
    <= overtime_limit[j] * sum{r in Rate, s in Shift, u in t..t + 1} pace[r, j, u] * overtime_hours[s] * (
        x_at["staffed", r, s, j, u] - x_down["staffed", r, s, j, u] / weeks[u]);
mix{(i, j) in Line, t in Month: max_share[i, j] < 1}:
    regular[i, j, t] + overtime[i, j, t]
    <= max_share[i, j] * sum{k in ProductsOf[j]} (regular[k, j, t] + overtime[k, j, t]);
tool_rate{(i, j) in Line, t in Month}:
    regular[i, j, t] <= max_rate[i, j] * workdays[t]
        * sum{s in Shift} shift_hours[s] * (staffed[s, j, t] - ramp_loss[s] * added[s, j, t]);

shifts_firm{s in Shift, j in Plant, t in Month: t <= shift_lead}: staffed[s, j, t] = initial[s, j];
shift_order{s in Shift, j in Plant, t in Month: s > 1}: staffed[s, j, t] <= staffed[s - 1, j, t];
shift_change{s in Shift, j in Plant, t in Month}:
    staffed[s, j, t] - (if t > 1 then staffed[s, j, t - 1] else initial[s, j]) = added[s, j, t] - dropped[s, j, t];
shift_event{s in Shift, j in Plant, t in Month}: added[s, j, t] + dropped[s, j, t] <= restaffed[j, t];
shift_spacing{j in Plant, t in Month}: sum{u in max(1, t - shift_lead + 1)..t} restaffed[j, u] <= 1;
one_rate{j in Plant, t in Month}: sum{r in Rate} running[r, j, t] = 1;
rate_firm{j in Plant, t in Month: t <= rate_lead}: running[initial_rate[j], j, t] = 1;
rate_rise{j in Plant, t in Month: t > 1}:
    sum{r in Rate} rate_ratio[r] * (running[r, j, t] - running[r, j, t - 1]) <= top * sped_up[j, t];
rate_fall{j in Plant, t in Month: t > 1}:
    sum{r in Rate} rate_ratio[r] * (running[r, j, t - 1] - running[r, j, t]) <= top * slowed[j, t];
rate_spacing{j in Plant, t in Month}: sum{u in max(1, t - rate_lead + 1)..t} (sped_up[j, u] + slowed[j, u]) <= 1;
down_if_open{j in Plant, t in Month}: down[j, t] <= weeks[t] * staffed[1, j, t];
down_required{j in Plant, t in Month}: down[j, t] >= required_down[j, t] * staffed[1, j, t];

end;
