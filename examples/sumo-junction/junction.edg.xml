<edges>
  <edge id="west_in" from="west" to="centre" speed="13.9"/>
  <edge id="east_out" from="centre" to="east" speed="13.9"/>
  <edge id="north_in" from="north" to="centre" speed="13.9"/>
  <edge id="south_out" from="centre" to="south" speed="13.9"/>
</edges>
