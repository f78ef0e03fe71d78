sonde_test(corpus USES study config sim table
  NEEDS corpus_plugin_aloha corpus_plugin_catapult corpus_plugin_congestion corpus_plugin_ruin
        corpus_plugin_standby)
