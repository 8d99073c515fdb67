// LEMON's perfect matching on a graph from a file, for matching.py.
// The file has 64-bit integers: the vertices, the edges, then (from, to, cost) for each edge.
// It prints the seconds for building the graph and solving, and the total cost or -1.
#include <lemon/matching.h>
#include <lemon/smart_graph.h>

#include <cstdio>
#include <ctime>
#include <vector>

int main(int, char **arguments) {
  std::FILE *file = std::fopen(arguments[1], "rb");
  long long sizes[2];
  if (!file || std::fread(sizes, 8, 2, file) != 2) return 1;
  std::vector<long long> rows(3 * sizes[1]);
  if (std::fread(rows.data(), 8, rows.size(), file) != rows.size()) return 1;

  std::clock_t start = std::clock();
  using Graph = lemon::SmartGraph;
  Graph graph;
  graph.reserveNode(sizes[0]);
  graph.reserveEdge(sizes[1]);
  for (long long v = 0; v < sizes[0]; ++v) graph.addNode();
  for (size_t k = 0; k < rows.size(); k += 3)
    graph.addEdge(graph.nodeFromId(rows[k]), graph.nodeFromId(rows[k + 1]));
  Graph::EdgeMap<long long> weights(graph);
  for (long long e = 0; e < sizes[1]; ++e) weights[graph.edgeFromId(e)] = -rows[3 * e + 2];
  lemon::MaxWeightedPerfectMatching<Graph, Graph::EdgeMap<long long>> matching(graph, weights);
  long long total = matching.run() ? -matching.matchingWeight() : -1;
  std::printf("%f %lld\n", double(std::clock() - start) / CLOCKS_PER_SEC, total);
}
