import { createApp } from 'verk/worker';
import sql from './sql.js';

export default createApp({ environments: [sql] });
